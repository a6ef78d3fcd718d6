// The Totals tab: the area's total, its time series and its sectors, for each inventory in the chart.

import { get, load, request } from "./api.js";
import { barChart, swatch, timeChart } from "./charts.js";
import { badge, byId, errorText, fill, html, quiet, warningList } from "./dom.js";
import { grouped, mass, MONTHS, number, quantity, refOf, unitFor } from "./format.js";
import { areaOf, fieldsOf, go } from "./state.js";

const DAY_MS = 86_400_000;
const MOST_MONTHLY_YEARS = 5; // a longer series is drawn by year

/** What the tab asks for. `contents` is what each version holds of the species. */
export function totalsQueries(view, contents) {
  const step = view.step || seriesStep(contents);
  const total = { ref: [view.ref, ...view.with], ...fieldsOf(view), ...areaOf(view) };
  return {
    total,
    series: { ...total, start: "", end: "", by: step === "year" ? "" : step },
    sectors: { ...total, by: view.with.length ? "category" : "sector" },
  };
}

function seriesStep(contents) {
  const years = new Set(contents.flatMap((held) => held?.years ?? []));
  const steps = contents.map((held) => held?.step);
  if (steps.includes("year") || years.size > MOST_MONTHLY_YEARS) return "year";
  return steps.includes("month") || years.size !== 1 ? "month" : "day";
}

/** `versions` are the descriptions of the view's version and of those that were added. `areaName` is a promise. */
export function showTotals(view, queries, versions, areaName) {
  const [total, series, sectors] = [queries.total, queries.series, queries.sectors].map((query) => get("totals", query));
  const refs = versions.map(({ version }) => version.ref);
  load(byId("total"), async () => totalList(await total.catch(explained(view)), view, versions, await areaName));
  load(byId("series"), async () => {
    const [{ rows, warnings }, shown] = await Promise.all([series, warningsOf(total, sectors)]);
    return [seriesChart(rows, refs, queries.series.by), warningList(warnings.filter((message) => !shown.includes(message)))];
  });
  load(byId("sectors"), async () => sectorBars((await sectors.catch(() => ({ rows: [] }))).rows, refs, queries.sectors.by));
  load(byId("warnings"), async () => warningList(await warningsOf(total, sectors)));
  fill(byId("download-status"));
  byId("download-series").onclick = () => download("totals.csv", queries.series);
  byId("download-sectors").onclick = () => download("totals.csv", queries.sectors);
  byId("download-grid").onclick = () => download("grid.nc", { ...queries.total, ref: view.ref });
}

async function warningsOf(...answers) {
  return (await Promise.allSettled(answers)).flatMap((answer) => answer.value?.warnings ?? []);
}

/** With other inventories the list stays, so that the one at fault can be taken out. */
function explained(view) {
  return (error) => {
    if (!view.with.length) throw error;
    return { rows: [], error };
  };
}

/** Rows that differ only in time, which alone may be added up. */
const seriesName = (row) => [refOf(row), quantity(row), row.climatology].join("\n");

function sum(rows, key) {
  const known = rows.filter((row) => row[key] !== null);
  return known.length ? known.reduce((total, row) => total + row[key], 0) : null;
}

function timeOf(rows, view) {
  if (rows[0].climatology) return `mean of ${rows[0].climatology}`;
  if (view.start && view.start === view.end) return view.start;
  if (view.start || view.end) return `${view.start || "the start"} to ${view.end || "the end"}`;
  const years = [...new Set(rows.map((row) => row.year))];
  return years.length === 1 ? String(years[0]) : `sum of ${years.length} years, ${years[0]} to ${years.at(-1)}`;
}

function totalList({ rows, error }, view, versions, areaName) {
  const series = [...grouped(rows, seriesName).values()];
  const unit = unitFor(series.map((same) => sum(same, "value")));
  const items = versions.map(({ version, cautions }, index) => {
    const amounts = series.filter((same) => refOf(same[0]) === version.ref).map((same) => amount(same, unit, view));
    const remove = () => go({ with: view.with.filter((_, n) => n !== index - 1) });
    return html(
      "li",
      {},
      html("p", { class: "ref" }, swatch(index), version.ref, Object.keys(cautions).map(badge)),
      index > 0 && html("button", { class: "remove", onclick: remove, "aria-label": `Take out ${version.ref}` }, "×"),
      amounts.length ? amounts : quiet("No total for this choice."),
    );
  });
  return [
    html("h2", { class: "area" }, areaName),
    error && errorText(error),
    html("ul", { class: versions.length > 1 ? "totals several" : "totals" }, items),
    spread(rows),
  ];
}

function amount(rows, unit, view) {
  const [value, low, high] = ["value", "low", "high"].map((key) => sum(rows, key));
  const splits = [...new Set(rows.flatMap((row) => row.split.split("+")))].join(" and ");
  return [
    html("p", {}, html("strong", {}, mass(value, unit)), ` ${quantity(rows[0])}, ${timeOf(rows, view)}`),
    value !== null && rows[0].region !== "world" &&
      quiet(`The grid allows ${number(low / unit[1])} to ${mass(high, unit)}. Split: ${splits}.`),
  ];
}

/** The catalog gives it for each year, so it is shown where the period is within one. */
function spread(rows) {
  const known = rows.filter((row) => row.spread != null);
  if (!known.length || rows.some((row) => row.year !== rows[0].year)) return null;
  return [...grouped(known, quantity).values()].map(([row]) =>
    html("p", {}, html("b", {}, `Spread of ${quantity(row)}: ${number(100 * row.spread, 3)}%`), " (the range over the mean)"),
  );
}

/** A row's time as a count of steps, and as text that the Period control takes. */
function stepOf(row) {
  if (row.day) return [Date.parse(row.day) / DAY_MS, row.day];
  const year = String(row.year).padStart(4, "0");
  if (row.month) return [12 * row.year + row.month - 1, `${year}-${String(row.month).padStart(2, "0")}`];
  return [row.year, year];
}

function timeTicks(first, last, step) {
  const strides = step === "month" ? [1, 2, 3, 6, 12, 24] : [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000];
  const stride = strides.find((size) => (last - first) / size < 6) ?? strides.at(-1);
  const ticks = [];
  for (let x = Math.ceil(first / stride) * stride; x <= last; x += stride) {
    if (step === "day") ticks.push([x, new Date(x * DAY_MS).toISOString().slice(5, 10)]);
    else if (step === "month" && x % 12) ticks.push([x, MONTHS[x % 12].slice(0, 3)]);
    else if (step === "month") ticks.push([x, `Jan ${x / 12}`]);
    else ticks.push([x, String(x)]);
  }
  return ticks;
}

function seriesChart(rows, refs, step) {
  const dated = rows.filter((row) => row.year !== null && row.value !== null);
  if (!dated.length) return [html("h2", {}, "Time series"), quiet("There are no dated values here.")];
  // What cannot be counted in one basis does not share an axis.
  return [...grouped(dated, quantity)].map(([name, same]) => {
    const lines = [...grouped(same, refOf)].map(([ref, own]) => {
      const points = own.map((row) => {
        const [x, label] = stepOf(row);
        return { ...row, x, label, choose: () => go({ start: label, end: label, panel: "" }) };
      });
      return { index: refs.indexOf(ref), name: ref, points: points.sort((a, b) => a.x - b.x) };
    });
    const ends = lines.flatMap(({ points }) => [points[0].x, points.at(-1).x]);
    const unit = unitFor(same.map((row) => row.value));
    return [
      html("h2", {}, "Time series", html("small", {}, `${unit[0]} ${name} per ${step || "year"}`)),
      timeChart(lines, timeTicks(Math.min(...ends), Math.max(...ends), step), unit),
    ];
  });
}

function sectorBars(rows, refs, key) {
  const kinds = grouped(rows, (row) => quantity(row) + (row.climatology ? `, mean of ${row.climatology}` : ""));
  return [...kinds].map(([name, same]) => {
    const groups = [...grouped(same, (row) => row[key] ?? "no category")].map(([sector, own]) => {
      const byRef = grouped(own, refOf);
      const bars = refs.map((ref, index) => ({ index, value: byRef.has(ref) ? sum(byRef.get(ref), "value") : undefined }));
      return { name: sector, bars, size: Math.max(...bars.map((bar) => Math.abs(bar.value ?? 0))) };
    });
    const heading = key === "sector" ? "Sectors" : "Common categories";
    return [html("h2", {}, heading, html("small", {}, name)), barChart(groups.sort((a, b) => b.size - a.size))];
  });
}

function download(path, query) {
  fill(byId("download-status"), quiet("Making the file…"));
  load(byId("download-status"), async () => {
    const response = await request(path, query);
    const [, name] = response.headers.get("Content-Disposition").match(/"(.*)"/);
    const href = URL.createObjectURL(await response.blob());
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    return [quiet(`Saved as ${name}.`), warningList(JSON.parse(response.headers.get("Emicat-Warnings")))];
  });
}
