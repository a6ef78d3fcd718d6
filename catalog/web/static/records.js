// The Difference, Lineage and Command tabs.

import { get } from "./api.js";
import { badges, errorText, html, quiet, table, warningList } from "./dom.js";
import { grouped, mass, number, quantity, refOf, signed } from "./format.js";
import { mapQuery } from "./map.js";
import { areaOf, fieldsOf, linkTo, opening } from "./state.js";

const MASS_PARTS = { species: "Total", sector: "Sectors", period: "Periods", region: "Regions", cell: "Cells that changed most" };
const RECORD_PARTS = { metadata: "Description", source: "Source files", factor: "Factors", field: "Fields" };
const MOST_ROWS = 15; // more are folded away

const diffQuery = (view) => ({ ref: view.ref, base: view.base, ...fieldsOf(view), ...areaOf(view) });

function text(value) {
  if (value === null || value === undefined) return "";
  if (typeof value === "object") return JSON.stringify(value);
  return typeof value === "number" ? number(value, 8) : String(value);
}

const amountText = (value, unit) => (unit === "kg" ? mass(value) : `${number(value)} ${unit}`);

function folded(headings, rows, firstNumber) {
  const rest = rows.slice(MOST_ROWS);
  return [
    table(headings, rows.slice(0, MOST_ROWS), firstNumber),
    rest.length && html("details", {}, html("summary", {}, `${rest.length} more`), table(headings, rest, firstNumber)),
  ];
}

/** A table of those of `keys` that any row has a value for. */
function tableOf(rows, keys) {
  const used = keys.filter((key) => rows.some((row) => text(row[key])));
  return folded(used, rows.map((row) => used.map((key) => text(row[key]))));
}

export async function difference(view, areaName) {
  if (!view.base) return quiet("Choose a version under “Difference from”, above the map, to see what changed.");
  const { rows, warnings } = await get("diff", diffQuery(view));
  const parts = grouped(rows, (row) => row.part);
  const masses = Object.entries(MASS_PARTS).filter(([part]) => parts.has(part));
  const records = Object.entries(RECORD_PARTS).filter(([part]) => parts.has(part));
  return [
    html("h2", { class: "area" }, areaName),
    html("p", {}, "From ", html("b", {}, view.base), " to ", html("b", {}, view.ref), "."),
    !masses.length && html("p", {}, "No mass differs here."),
    warningList(warnings),
    masses.map(([part, heading]) => [html("h2", {}, heading), folded(["", "From", "To", "Change"], parts.get(part).map(change), 1)]),
    records.map(([part, heading]) => {
      const keys = [...new Set(parts.get(part).flatMap(Object.keys))].filter((key) => key !== "part");
      return html("details", {}, html("summary", {}, `${heading}: ${parts.get(part).length} changed`), tableOf(parts.get(part), keys));
    }),
  ];
}

function change(row) {
  let name = row[row.part];
  if (row.part === "species") name = [quantity(row), row.period].filter(Boolean).join(", ");
  if (row.part === "cell") name = `${number(row.lat, 5)}, ${number(row.lon, 6)} (${row.sector}, ${row.period})`;
  const amount = (value) => amountText(value, row.unit);
  const percent = row.percent != null && html("small", {}, signed(`${number(row.percent, 3)}%`, row.percent));
  return [name, amount(row.a), amount(row.b), [signed(amount(row.difference), row.difference), percent]];
}

export async function lineage(view) {
  const { rows } = await get("lineage", { ref: view.ref });
  return rows.map((record, n) => {
    const summary = html("summary", {}, html("b", {}, refOf(record)), badges(record));
    return html("details", { class: "record", open: n < 3 ? "" : null }, summary, recordOf(record, n > 0));
  });
}

function recordOf(record, isAncestor) {
  const { activity, sources, factors, inputs } = record;
  const link = (ref, words = ref) => html("a", linkTo(opening(ref)), words);
  const made = `${activity.kind} on ${activity.finished_at.slice(0, 10)} by ${activity.os_user}`;
  const balances = record.mass_balance.map((row) => [
    `${row.step}. ${row.op}`,
    quantity(row),
    amountText(row.before, row.unit),
    amountText(row.after, row.unit),
  ]);
  return [
    facts({
      Retracted: record.retracted,
      Purged: record.purged && "Its values have been deleted.",
      Title: record.title,
      Citation: record.citation,
      DOI: record.doi,
      Licence: record.licence,
      Made: made,
      Software: activity.software,
      From: inputs.length && inputs.map((ref) => html("div", {}, link(ref))),
      "Content hash": html("code", {}, record.content_hash),
    }),
    factors.length && [html("h3", {}, "Factors"), tableOf(factors, ["step", "op", "factor", "species", "sector", "region", "period", "source"])],
    balances.length && [html("h3", {}, "Mass at each step"), folded(["step", "species", "before", "after"], balances, 2)],
    sources.length && [html("h3", {}, "Source files"), sources.map((source) => sourceOf(source, sources.length <= 3))],
    isAncestor && html("p", {}, link(refOf(record), "Open this version")),
  ];
}

function sourceOf(source, open) {
  const about = facts({
    "SHA-256": html("code", {}, source.sha256),
    "Its archive": source.archive_sha256 && html("code", {}, source.archive_sha256),
    Size: `${source.size.toLocaleString("en")} bytes`,
    Reader: source.reader,
  });
  return html("details", { open: open ? "" : null }, html("summary", {}, source.name), about, warningList(source.warnings ?? []));
}

function facts(values) {
  const known = Object.entries(values).filter(([, value]) => value);
  return html("dl", {}, known.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));
}

export async function code(view, queries) {
  const asked = {
    Total: get("totals", queries.total),
    "Time series": get("totals", queries.series),
    Sectors: get("totals", queries.sectors),
    Map: get("map", mapQuery(view)),
    Lineage: get("lineage", { ref: view.ref }),
  };
  if (view.base) asked.Difference = get("diff", diffQuery(view));
  const sections = Object.entries(asked).map(async ([name, answer]) => {
    const both = ({ command, sql }) => [copyable(command), html("details", { open: name === "Total" ? "" : null }, html("summary", {}, "SQL"), copyable(sql))];
    return [html("h2", {}, name), await answer.then(both, errorText)];
  });
  return [quiet("These give the numbers of this view. To share the view itself, send the page's address."), await Promise.all(sections)];
}

function copyable(words) {
  const block = html("pre", {}, words);
  const onclick = async ({ target }) => {
    getSelection().selectAllChildren(block);
    // The clipboard is open only to pages on localhost or HTTPS. Elsewhere the text is left selected.
    target.textContent = await (navigator.clipboard?.writeText(words) ?? Promise.reject()).then(() => "Copied", () => "Selected");
  };
  return html("div", { class: "copyable" }, html("button", { onclick }, "Copy"), block);
}
