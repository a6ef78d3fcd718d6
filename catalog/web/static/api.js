// Asking the server.

import { errorText, fill } from "./dom.js";
import { queryOf } from "./state.js";

export async function request(path, parameters = {}, signal = undefined) {
  let response;
  try {
    response = await fetch(`api/${path}${queryOf(parameters)}`, { signal });
  } catch {
    throw new Error("The server does not answer. Is emicat serve still running?");
  }
  if (response.ok) return response;
  const body = await response.json().catch(() => ({ error: response.statusText }));
  throw new Error(body.error);
}

const answers = new Map();
const KEPT_MS = 10_000; // long enough for the parts of one view to share an answer

export function get(path, parameters = {}) {
  const key = path + queryOf(parameters);
  if (!answers.has(key)) {
    const answer = request(path, parameters).then((response) => response.json());
    const forget = () => answers.delete(key);
    answer.then(() => setTimeout(forget, KEPT_MS), forget);
    answers.set(key, answer);
  }
  return answers.get(key);
}

const latest = new WeakMap();

/** Fill `element` with what `make` gives, or with its error. It is dimmed meanwhile, and a late answer is dropped. */
export async function load(element, make) {
  latest.set(element, make);
  element.setAttribute("aria-busy", "true");
  const content = await make().catch(errorText);
  if (latest.get(element) !== make) return;
  fill(element, content);
  element.removeAttribute("aria-busy");
}
