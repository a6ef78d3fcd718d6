// Making elements. Text only ever goes in as text: nothing on this page is parsed as HTML.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== null) element.setAttribute(name, value);
  }
  fill(element, children);
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replace an element's children. Lists are flattened, and whatever is empty is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

/** `choices` are pairs of a value and its text. */
export function offer(id, choices, chosen = "") {
  const select = byId(id);
  if (!choices.some(([value]) => value === chosen)) choices = [...choices, [chosen, chosen]];
  fill(select, choices.map(([value, text]) => html("option", { value }, text)));
  select.value = chosen;
}

export function showControl(id, shown) {
  byId(id).closest("label").hidden = !shown;
}

/** Columns from `firstNumber` on are aligned as numbers. */
export function table(headings, rows, firstNumber = headings.length) {
  const cells = (tag, row) => row.map((cell, n) => html(tag, { class: n < firstNumber ? null : "number" }, cell));
  const head = html("thead", {}, html("tr", {}, cells("th", headings)));
  const body = html("tbody", {}, rows.map((row) => html("tr", {}, cells("td", row))));
  return html("div", { class: "scrolls" }, html("table", {}, head, body));
}

export function badge(text) {
  return html("span", { class: `badge ${text.toLowerCase().split(" ")[0]}` }, text.toLowerCase());
}

export function badges(version) {
  return [version?.synthetic && badge("synthetic"), version?.retracted != null && badge("retracted")];
}

export function warningList(messages) {
  const items = [...new Set(messages)].map((message) => html("li", {}, message));
  return items.length > 0 && html("ul", { class: "warnings", "aria-label": "Warnings" }, items);
}

export const errorText = (error) => html("p", { class: "error" }, error.message);
export const quiet = (...text) => html("p", { class: "quiet" }, text);
