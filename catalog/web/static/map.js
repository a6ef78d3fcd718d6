// The map: one picture from the server for the window in view, under the borders.

import { get, request } from "./api.js";
import { badge, byId, errorText, fill, html, quiet, warningList } from "./dom.js";
import { FLUX_UNITS, place, scientific } from "./format.js";
import { current, fieldsOf, go, remember } from "./state.js";

const BORDER = { color: "#2b333d", weight: 0.6, opacity: 0.45, fill: false };
const BORDER_CASING = { ...BORDER, color: "#ffffff", weight: 1.6, opacity: 0.2 };
const CHOSEN = { color: "#0072b2", weight: 2, opacity: 1, fill: false, interactive: false };
const CASING = { ...CHOSEN, color: "#ffffff", weight: 4.5, opacity: 0.9 }; // so that it shows on any colour
const WORLD = L.latLngBounds([-90, -180], [90, 180]);
const LARGEST_IMAGE = 2048;

const map = L.map("map", {
  crs: L.CRS.EPSG4326,
  preferCanvas: true,
  attributionControl: false,
  boxZoom: false,
  trackResize: false,
  zoomSnap: 0,
  minZoom: -1,
  maxZoom: 14,
}).fitBounds(WORLD, { animate: false });
map.createPane("picture").style.zIndex = 300;
const borders = [BORDER_CASING, BORDER].map((style) => L.geoJSON(null, { style, interactive: false }).addTo(map));
const outline = L.layerGroup().addTo(map);

let shown = null; // the query and the description of the map in view
let picture = null;
let fitting = false;
let loading = new AbortController();
let regions = { features: [] };

export const mapQuery = (view) => ({ ref: view.ref, ...fieldsOf(view), base: view.base, panel: view.panel });

/** Draw the view's map, and return its description. */
export async function showMap(view) {
  const query = mapQuery(view);
  const key = JSON.stringify(query);
  if (view.at) moveTo(view.at);
  if (shown?.key === key && shown.about) {
    if (!view.at) fit();
    return shown.about;
  }
  const mine = (shown = { key, query });
  loading.abort();
  setBusy(true);
  fill(byId("pointer"));
  try {
    const about = await get("map", query);
    if (shown !== mine) return null;
    shown.about = about;
    showLegend(about, view);
    fit();
    await drawPicture();
    return about;
  } catch (error) {
    if (shown === mine) clearMap(error);
    return null;
  }
}

export function clearMap(error) {
  shown = null;
  loading.abort();
  picture?.remove();
  setBusy(false);
  for (const id of ["legend", "stamps", "pointer"]) fill(byId(id));
  fill(byId("map-status"), errorText(error));
}

function setBusy(busy) {
  byId("map-frame").setAttribute("aria-busy", busy);
  fill(byId("map-status"), busy && html("p", {}, "Drawing the map…"));
}

/** Until its reader moves it, the map shows the whole grid, on a screen of any size. */
function fit() {
  fitting = true;
  map.invalidateSize({ animate: false });
  if (shown?.about && !current().at) {
    const [west, south, east, north] = shown.about.extent;
    map.fitBounds([[south, west], [north, east]], { animate: false, padding: [6, 6] });
  }
  fitting = false;
}

function position() {
  const { lat, lng } = map.getCenter();
  return [lat.toFixed(4), lng.toFixed(4), map.getZoom().toFixed(2)].map(Number).join(",");
}

function moveTo(at) {
  const numbers = at.split(",").map(Number);
  if (at === position() || numbers.length !== 3 || !numbers.every(Number.isFinite)) return;
  map.setView(numbers.slice(0, 2), numbers[2], { animate: false });
}

async function drawPicture() {
  if (!shown?.about) return;
  loading.abort();
  const { signal } = (loading = new AbortController());
  const inView = map.getBounds().pad(0.15);
  const [west, east] = [Math.max(inView.getWest(), -180), Math.min(inView.getEast(), 180)];
  const [south, north] = [Math.max(inView.getSouth(), -90), Math.min(inView.getNorth(), 90)];
  if (west >= east || south >= north) return setBusy(false); // the world is out of view

  // Small cells are drawn in dots of two pixels, since a lone source of one pixel is hard to see.
  const pixelsPerDegree = (256 * 2 ** map.getZoom()) / 180;
  const dot = shown.about.cell_degrees * pixelsPerDegree < 1.5 ? 2 : 1;
  const dots = (degrees) => Math.max(1, Math.min(LARGEST_IMAGE, Math.floor((degrees * pixelsPerDegree) / dot)));
  const size = { window: [west, south, east, north].join(), width: dots(east - west), height: dots(north - south) };
  try {
    const image = new Image();
    const response = await request("map.png", { ...shown.query, ...size }, signal);
    image.src = URL.createObjectURL(await response.blob());
    await image.decode();
    URL.revokeObjectURL(image.src);
    if (signal.aborted) return;
    image.alt = `Map of ${shown.about.title}`;
    picture?.remove();
    picture = L.imageOverlay(image, [[south, west], [north, east]], { pane: "picture", alt: image.alt }).addTo(map);
    setBusy(false);
  } catch (error) {
    if (!signal.aborted) clearMap(error);
  }
}

function showLegend(about, view) {
  const stamps = Object.entries(about.cautions);
  fill(byId("stamps"), stamps.map(([stamp]) => badge(stamp)));
  const what = view.base ? `${view.ref} minus ${view.base}` : "mean flux";
  const swatch = (kind, text) => html("span", { class: "key" }, html("i", { class: kind }), text);
  fill(
    byId("legend"),
    html("p", {}, html("b", {}, `${about.title}, ${about.period}`), `: ${what}, in ${FLUX_UNITS}`),
    html(
      "div",
      { class: "scale" },
      about.legend ? colourBar(about.legend) : quiet(view.base ? "No cell differs." : "Every cell is 0."),
      swatch("zero", "0"),
      swatch("missing", "No data"),
    ),
    quiet([...about.notes, "Zoomed out, a dot is the mean of its cells.", ...stamps.map(([, why]) => why)].join(" ")),
    warningList(about.warnings),
  );
}

function colourBar({ colours, ticks }) {
  const labels = ticks.map(([value, at]) => {
    const orLess = at < 0.001 && value > 0;
    return html("span", { style: { left: `${100 * at}%` } }, orLess && "≤ ", scientific(value, 2));
  });
  return html("div", { class: "bar" }, html("div", { style: { background: `linear-gradient(90deg, ${colours})` } }), labels);
}

// Borders, and the area that is chosen.

export function showArea(collection, view) {
  if (collection !== regions) {
    regions = collection;
    const land = collection.features.filter(({ properties }) => properties.region !== "OCEAN");
    for (const layer of borders) layer.clearLayers().addData(land);
  }
  outline.clearLayers();
  const chosen = regions.features.find(({ properties }) => properties.region === view.region);
  const box = view.bbox.split(",").map(Number);
  if (box.length === 4 && box.every(Number.isFinite)) {
    const [west, south, east, north] = box;
    const width = east < west ? east + 360 - west : east - west;
    for (const start of [west - 360, west, west + 360]) {
      const [left, right] = [Math.max(start, -180), Math.min(start + width, 180)];
      if (left < right) drawOutline(L.rectangle([[south, left], [north, right]]).toGeoJSON());
    }
  } else if (chosen) {
    drawOutline(chosen);
  }
}

function drawOutline(feature) {
  for (const style of [CASING, CHOSEN]) L.geoJSON(feature, { style, interactive: false }).addTo(outline);
}

/** A point is inside if a line from it to the east crosses the rings an odd number of times. */
function holds({ type, coordinates }, { lng, lat }) {
  let inside = false;
  for (const ring of type === "Polygon" ? coordinates : coordinates.flat()) {
    for (let n = 1; n < ring.length; n++) {
      const [[x0, y0], [x1, y1]] = [ring[n - 1], ring[n]];
      if (y0 > lat !== y1 > lat && lng < x0 + ((lat - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    }
  }
  return inside;
}

const regionAt = (point) => regions.features.find(({ geometry }) => holds(geometry, point))?.properties;

function choose(point) {
  go({ region: regionAt(point)?.region ?? "", bbox: "" });
  pointAt(point);
}

// The value under the pointer. One request is out at a time, for wherever the pointer last was.

let pointer = null;
let asking = false;

async function pointAt(point) {
  pointer = point;
  if (asking) return;
  asking = true;
  const asked = shown;
  let text = null;
  if (asked?.about && point && WORLD.contains(point)) {
    const answer = await request("value", { ...asked.query, lon: point.lng, lat: point.lat }).catch(() => null);
    const { value } = (await answer?.json()) ?? {};
    const where = [regionAt(point)?.region_name, place(point, map.getZoom() > 6 ? 3 : 2)].filter(Boolean).join(" · ");
    const flux = value === null ? "No data" : `${scientific(value ?? 0)} ${FLUX_UNITS}`;
    if (answer) text = [html("b", {}, flux), html("span", {}, where)];
  }
  fill(byId("pointer"), asked === shown && text);
  asking = false;
  if (pointer !== point) pointAt(pointer);
}

// Drawing a box: press, drag and let go, with a mouse or a finger.

const container = map.getContainer();
const isDrawing = () => byId("draw").getAttribute("aria-pressed") === "true";
let corner = null;
let sketch = null;
let drawnAt = -Infinity;

function setDrawing(on) {
  byId("draw").setAttribute("aria-pressed", on);
  container.classList.toggle("drawing", on);
  if (on) map.dragging.disable();
  else map.dragging.enable();
  sketch?.remove();
  corner = sketch = null;
}

function boxText(bounds) {
  const decimals = Math.max(1, Math.round(map.getZoom() / 3) + 1);
  const edge = (degrees, most) => Number(Math.max(-most, Math.min(most, degrees)).toFixed(decimals));
  const [west, east] = [edge(bounds.getWest(), 180), edge(bounds.getEast(), 180)];
  const [south, north] = [edge(bounds.getSouth(), 90), edge(bounds.getNorth(), 90)];
  return west < east && south < north ? [west, south, east, north].join() : null;
}

byId("draw").addEventListener("click", () => setDrawing(!isDrawing()));
container.addEventListener("pointerdown", (event) => {
  if (!isDrawing() || event.target.closest(".leaflet-control")) return;
  container.setPointerCapture(event.pointerId);
  corner = map.mouseEventToLatLng(event);
  sketch?.remove();
  sketch = L.rectangle([corner, corner], { ...CHOSEN, dashArray: "5" }).addTo(map);
});
container.addEventListener("pointermove", (event) => sketch?.setBounds([corner, map.mouseEventToLatLng(event)]));
container.addEventListener("pointerup", (event) => {
  if (!sketch) return;
  const bbox = boxText(sketch.getBounds());
  drawnAt = event.timeStamp;
  setDrawing(false);
  if (bbox) go({ bbox, region: "" });
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape") setDrawing(false);
  if (event.key === "Enter" && event.target === container) choose(map.getCenter());
});

map.on("click", ({ latlng, originalEvent }) => {
  const endsABox = originalEvent.timeStamp - drawnAt < 100;
  if (!endsABox) choose(latlng);
});
map.on("mousemove", ({ latlng }) => pointAt(latlng));
map.on("mouseout", () => pointAt(null));
map.on("moveend", () => {
  if (!shown?.about) return;
  if (!fitting && current().at !== position()) remember({ at: position() });
  drawPicture();
  if (container.matches(":focus-visible")) pointAt(map.getCenter());
});
container.addEventListener("focus", () => {
  if (container.matches(":focus-visible")) pointAt(map.getCenter());
});
new ResizeObserver(fit).observe(container);
