// The list of datasets, the controls and the tabs. Every change goes through the address, and then `show`.

import { get, load } from "./api.js";
import { badge, badges, byId, errorText, fill, html, offer, showControl } from "./dom.js";
import { MONTHS, refOf } from "./format.js";
import { clearMap, showArea, showMap } from "./map.js";
import { code, difference, lineage } from "./records.js";
import { current, go, linkTo, onChange, opening, remember } from "./state.js";
import { showTotals, totalsQueries } from "./totals.js";

const TABS = ["totals", "difference", "lineage", "code"];
const MOST_VERSIONS = 8;
const MOST_LISTED = 200;
const [ALL_TIME, OTHER] = ["all", "other"];
const [BOX, CATEGORY] = ["\nbox", "\ncategory "]; // choices that no region or sector can be mistaken for

let versions = [];
let turn = 0; // of `show`, so that one that was overtaken stops
const borders = new Map();

// The datasets.

function matches(version, word) {
  if (/^\d{4}$/.test(word) && version.first_year <= word && word <= version.last_year) return true;
  return [refOf(version), version.title, version.species].join(" ").toLowerCase().includes(word);
}

function yearsOf({ first_year, last_year }) {
  if (first_year === null) return "multi-year mean";
  return first_year === last_year ? first_year : `${first_year}–${last_year}`;
}

function listVersions(view) {
  const words = view.q.toLowerCase().split(/\s+/).filter(Boolean);
  const found = versions.filter((version) => words.every((word) => matches(version, word)));
  const hadFocus = byId("versions").contains(document.activeElement);
  const items = found.slice(0, MOST_LISTED).map((version) => {
    const ref = refOf(version);
    const link = html(
      "a",
      { ...linkTo(opening(ref)), title: version.title, "aria-current": ref === view.ref ? "true" : null },
      html("b", {}, version.dataset, html("span", {}, `@${version.version}`)),
      html("small", {}, badges(version), `${yearsOf(version)} · ${version.species}`),
    );
    return html("li", {}, link);
  });
  fill(byId("versions"), items);
  const more = found.length > MOST_LISTED ? `; the first ${MOST_LISTED} are shown` : "";
  fill(byId("found"), `${found.length} of ${versions.length} versions${more}`);
  if (hadFocus) byId("versions").querySelector("[aria-current]")?.focus();
}

function foldDatasets(folded) {
  byId("show-datasets").setAttribute("aria-expanded", !folded);
  byId("datasets").classList.toggle("unfolded", !folded);
}

// The controls.

const yearText = (year) => String(year).padStart(4, "0");

function heldOf({ contents }, species) {
  return contents.find((held) => held.species.toLowerCase() === species.toLowerCase());
}

/** A species, in the year that is chosen if it has that, or else in its last. */
function startingOn(held, view) {
  if (held.years.includes(parseInt(view.start))) return { species: held.species };
  const year = held.years.length ? yearText(held.years.at(-1)) : "";
  return { species: held.species, start: year, end: year };
}

function showControls(view, description) {
  const held = heldOf(description, view.species) ?? { sectors: [], categories: [], years: [], step: "year" };
  const named = (names) => names.map((name) => [name, name]);
  offer("species", named(description.contents.map(({ species }) => species)), view.species);
  byId("species").onchange = ({ target }) => go({ ...startingOn(heldOf(description, target.value), view), sector: "", category: "", panel: "" });
  const categories = held.sectors.length > 1 || view.category ? held.categories : [];
  const sectors = [["", "All sectors"], ...named(held.sectors), ...categories.map((name) => [CATEGORY + name, `Category: ${name}`])];
  offer("sector", sectors, view.category ? CATEGORY + view.category : view.sector);

  const [, year, month] = (view.start === view.end && view.start.match(/^(\d{4})(?:-(\d\d))?$/)) || [];
  const isOther = !year && Boolean(view.start || view.end);
  const periods = [[ALL_TIME, "All time"], ...named(held.years.map(yearText).reverse()), [OTHER, "Other dates…"]];
  offer("year", periods, isOther ? OTHER : (year ?? ALL_TIME));
  offer("month", [["", "Whole year"], ...MONTHS.map((name, n) => [String(n + 1).padStart(2, "0"), name])], month);
  showControl("month", Boolean(month || (year && held.step !== "year")));
  for (const id of ["start", "end"]) {
    byId(id).value = view[id];
    showControl(id, isOther);
  }

  const others = versions.filter((version) => refOf(version) !== view.ref && version.emitted.includes(view.species));
  const choices = others.map((version) => [refOf(version), `${refOf(version)} (${yearsOf(version)})`]);
  offer("base", [["", "None"], ...choices], view.base);
  const addable = choices.filter(([ref]) => !view.with.includes(ref));
  offer("with", [["", addable.length ? "Choose…" : `No other has ${view.species}`], ...addable]);
  byId("with").disabled = !addable.length || view.with.length + 1 >= MOST_VERSIONS;
}

function chooseSector({ target: { value } }) {
  if (value.startsWith(CATEGORY)) go({ sector: "", category: value.slice(CATEGORY.length), panel: "" });
  else go({ sector: value, category: "", panel: "" });
}

function choosePeriod() {
  const [year, month] = [byId("year").value, byId("month").value];
  if (year === OTHER) {
    for (const id of ["start", "end", "month"]) showControl(id, id !== "month");
    return;
  }
  const period = year === ALL_TIME ? "" : [year, month].filter(Boolean).join("-");
  go({ start: period, end: period, panel: "" });
}

/** Draw the borders and offer the regions. Returns the name of the view's area. */
async function showRegions(view) {
  const regions = view.regions || "countries";
  if (!borders.has(regions)) borders.set(regions, get("regions", { regions }));
  const collection = await borders.get(regions).catch((error) => {
    borders.delete(regions);
    fill(byId("problem"), errorText(error));
    return { features: [] };
  });
  const choices = collection.features.map(({ properties }) => [properties.region, properties.region_name ?? properties.region]);
  if (["regions", "region", "bbox"].every((key) => current()[key] === view[key])) {
    showArea(collection, view);
    offer("region", [["", "World"], [BOX, "A box…"], ...choices], view.bbox ? BOX : view.region);
    byId("regions").value = regions;
    byId("bbox").value = view.bbox;
    showControl("bbox", Boolean(view.bbox));
  }
  if (view.bbox) return `Box ${view.bbox.replaceAll(",", ", ")}`;
  return new Map(choices).get(view.region) ?? (view.region || "World");
}

function chooseRegion({ target }) {
  if (target.value === BOX) showControl("bbox", true);
  else go({ region: target.value, bbox: "" });
}

function showTab(chosen) {
  for (const tab of TABS) {
    byId(`tab-${tab}`).setAttribute("aria-selected", tab === chosen);
    byId(`tab-${tab}`).tabIndex = tab === chosen ? 0 : -1;
    byId(`${tab}-panel`).hidden = tab !== chosen;
  }
  byId("area").hidden = chosen === "lineage";
}

// The whole view.

async function show() {
  const mine = ++turn;
  let view = current();
  fill(byId("problem"));
  foldDatasets(true);
  byId("search").value = view.q;
  try {
    if (!versions.length) throw new Error("This catalog is empty. Add files with emicat ingest, or try emicat demo.");
    const first = versions.find((version) => version.is_latest && version.emitted.length) ?? versions[0];
    const described = await Promise.all([view.ref || refOf(first), ...view.with].map((ref) => get("version", { ref })));
    if (mine !== turn) return;
    const [description] = described;
    remember({ ref: description.version.ref }); // a shared address keeps its numbers when a later version comes
    if (!view.species && description.contents.length) remember(startingOn(description.contents[0], view));
    view = current();
    showDescribed(view, described);
  } catch (error) {
    if (mine !== turn) return;
    document.body.classList.add("empty");
    fill(byId("name"), "emicat");
    fill(byId("title"));
    clearMap(error);
  }
  listVersions(view);
}

function showDescribed(view, described) {
  const [{ version, cautions }] = described;
  const hasEmissions = described[0].contents.length > 0 && !version.purged;
  const tab = hasEmissions ? (TABS.find((name) => name === view.tab) ?? "totals") : "lineage";
  const mine = turn;
  document.body.classList.remove("empty");
  document.title = `${version.ref} · ${view.species} · emicat`;
  fill(byId("name"), version.dataset, html("span", {}, `@${version.version}`), Object.keys(cautions).map(badge));
  fill(byId("title"), version.title);
  showControls(view, described[0]);
  showTab(tab);
  document.body.classList.toggle("lineage-only", !hasEmissions);
  showMap(view).then((about) => {
    if (mine !== turn) return;
    offer("panel", (about?.panels ?? []).map((name, n) => [n ? String(n) : "", name]), view.panel);
    showControl("panel", about?.panels.length > 1);
  });

  const areaName = showRegions(view);
  const queries = totalsQueries(view, described.map((description) => heldOf(description, view.species)));
  const steps = [["year", "Year"], ["month", "Month"]];
  if (heldOf(described[0], view.species)?.step === "day") steps.push(["day", "Day"]);
  offer("step", steps, queries.series.by || "year");
  if (tab === "totals") showTotals(view, queries, described, areaName);
  if (tab === "difference") load(byId("difference-panel"), async () => difference(view, await areaName));
  if (tab === "lineage") load(byId("lineage-panel"), () => lineage(view));
  if (tab === "code") load(byId("code-panel"), () => code(view, queries));
}

function listen() {
  const on = (id, act, event = "change") => byId(id).addEventListener(event, act);
  const set = (id, more = {}) => on(id, ({ target }) => go({ ...more, [id]: target.value.trim() }));
  for (const id of ["start", "end"]) set(id, { panel: "" });
  set("panel");
  set("step");
  set("bbox", { region: "" });
  set("regions", { region: "" });
  on("sector", chooseSector);
  on("year", choosePeriod);
  on("month", choosePeriod);
  on("region", chooseRegion);
  on("base", ({ target }) => go({ base: target.value, panel: "", tab: target.value ? "difference" : "" }));
  on("with", ({ target }) => go({ with: [...current().with, target.value] }));
  on("show-datasets", () => foldDatasets(byId("datasets").classList.contains("unfolded")), "click");
  const search = ({ target }) => {
    remember({ q: target.value });
    listVersions(current());
  };
  on("search", search, "input");
  for (const [n, tab] of TABS.entries()) {
    const step = ({ key }) => {
      const move = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (!move) return;
      const next = TABS.at((n + move) % TABS.length);
      byId(`tab-${next}`).focus();
      go({ tab: next });
    };
    on(`tab-${tab}`, () => go({ tab }), "click");
    on(`tab-${tab}`, step, "keydown");
  }
  onChange(show);
}

try {
  const [listed, sets] = await Promise.all([get("versions"), get("region-sets")]);
  versions = listed.rows;
  offer("regions", sets.rows.map(({ region_set }) => [region_set, region_set]), "countries");
  listen();
  await show();
} catch (error) {
  clearMap(error);
}
