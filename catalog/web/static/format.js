// Numbers and names as people read them.

const MASS_UNITS = [["Pg", 1e12], ["Tg", 1e9], ["Gg", 1e6], ["t", 1e3], ["kg", 1]];
export const MONTHS = "January February March April May June July August September October November December".split(" ");
export const FLUX_UNITS = "kg\u00a0m⁻²\u00a0s⁻¹";

export const refOf = (row) => `${row.dataset}@${row.version}`;

/** The name and the size in kg of the largest unit in which the largest of the masses is 1 or more. */
export function unitFor(masses) {
  const largest = masses.reduce((most, kg) => Math.max(most, Math.abs(kg ?? 0)), 0);
  return MASS_UNITS.find(([, size]) => largest >= 0.99995 * size) ?? MASS_UNITS.at(-1);
}

export function number(value, digits = 4) {
  if (value === null || value === undefined) return "no data";
  if (value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e7)) return scientific(value, digits);
  return value.toLocaleString("en", { maximumSignificantDigits: digits }).replace("-", "−");
}

export const signed = (text, value) => (value > 0 ? `+${text}` : text);

export function mass(kg, [unit, size] = unitFor([kg])) {
  return kg === null || kg === undefined ? "no data" : `${number(kg / size)} ${unit}`;
}

export function scientific(value, digits = 4) {
  if (value === 0) return "0";
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  const raised = String(Number(exponent)).replace("-", "⁻").replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]);
  return `${Number(mantissa)} × 10${raised}`.replace(/^(-?)1 × /, "$1").replace("-", "−");
}

export function place({ lat, lng }, decimals) {
  const degrees = (value, sides) => `${Math.abs(value).toFixed(decimals)}° ${sides[value < 0 ? 1 : 0]}`;
  return `${degrees(lat, "NS")}, ${degrees(lng, "EW")}`;
}

export function quantity(row) {
  return row.species === row.basis ? row.species : `${row.species} as ${row.basis}`;
}

export function grouped(items, key) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(key(item))) groups.set(key(item), []);
    groups.get(key(item)).push(item);
  }
  return groups;
}
