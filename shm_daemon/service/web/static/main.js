// Chooses the view by the address, and keeps it fresh.

import { componentView } from "./component.js";
import { el, fill, link } from "./dom.js";
import { farmView } from "./farm.js";
import { partName } from "./format.js";
import { wecView } from "./wec.js";

const REFRESH_MS = 2000;
const byId = (id) => document.getElementById(id);
let view;
let timer;
let lastAnswer = null;

function path() {
  try {
    return location.hash.split("/").slice(1).filter(Boolean).map(decodeURIComponent);
  } catch {
    return [];
  }
}

function navigate() {
  const [wec, component] = path();
  const node = el("div");
  view?.close?.();
  byId("view").replaceChildren(node);
  fill(byId("trail"), link("Farm"), wec && link(wec, wec), component && link(partName(component), wec, component));
  document.title = [wec, "shm-daemon"].filter(Boolean).join(" · ");
  view = component ? componentView(node, wec, component) : wec ? wecView(node, wec) : farmView(node);
  refresh();
}

async function refresh() {
  const began = performance.now();
  let problem = null;
  try {
    await view.update();
    lastAnswer = `${new Date().toISOString().slice(11, 19)} UTC`;
    byId("updated").textContent = `Updated ${lastAnswer}`;
  } catch (error) {
    problem = error.name === "Error" ? error.message : `The daemon does not answer. Nothing here is newer than ${lastAnswer ?? "this page"}.`;
  }
  byId("offline").textContent = problem ? `◌ ${problem}` : "";
  byId("offline").hidden = !problem;
  document.body.classList.toggle("offline", Boolean(problem));
  clearTimeout(timer);
  // A large farm takes longer to sum up, so it is asked less often.
  timer = setTimeout(refresh, Math.min(30_000, Math.max(REFRESH_MS, problem ? 0 : 10 * (performance.now() - began))));
}

addEventListener("hashchange", navigate);
addEventListener("refresh", refresh);
navigate();
