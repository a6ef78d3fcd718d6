// The view is the address: every choice is a parameter of it, so any view can be shared.

const KEYS = "ref species sector category start end base panel regions region bbox step tab at q".split(" ");
let listener = () => {};

export function current() {
  const parameters = new URLSearchParams(location.search);
  const view = Object.fromEntries(KEYS.map((key) => [key, parameters.get(key) ?? ""]));
  return { ...view, with: parameters.getAll("with") };
}

/** Parameters as the query of an address. A list repeats its key, and what is empty is left out. */
export function queryOf(parameters) {
  const query = new URLSearchParams();
  for (const [key, values] of Object.entries(parameters)) {
    for (const value of [values].flat()) {
      if (value !== "") query.append(key, value);
    }
  }
  return `?${query}`.replaceAll("%2C", ",").replaceAll("%40", "@");
}

export const addressWith = (changes) => queryOf({ ...current(), ...changes });

/** Show another view. The browser's Back button undoes it. */
export function go(changes) {
  history.pushState(null, "", addressWith(changes));
  listener();
}

/** Note in the address what is already shown. */
export function remember(changes) {
  history.replaceState(null, "", addressWith(changes));
}

export function onChange(show) {
  listener = show;
  addEventListener("popstate", show);
}

/** The attributes of a link to another view. */
export function linkTo(changes) {
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(changes);
  };
  return { href: addressWith(changes), onclick };
}

/** The changes that open another version on the same area. The rest is chosen anew. */
export function opening(ref) {
  return { ref, species: "", sector: "", category: "", start: "", end: "", base: "", panel: "", step: "", with: [], at: "" };
}

export const fieldsOf = ({ species, sector, category, start, end }) => ({ species, sector, category, start, end });

export function areaOf({ regions, region, bbox }) {
  if (bbox) return { bbox };
  return region ? { regions, region } : {};
}
