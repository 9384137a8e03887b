// Chooses the view by the address, and draws it and the bar whenever something has changed.

import { componentView } from "./component/view.js";
import { connectionsView } from "./connections/view.js";
import { NoAnswer } from "./core/api.js";
import { h, onRedraw, redraw, render } from "./core/dom.js";
import { Scope } from "./core/feeds.js";
import { setCutOff } from "./core/freshness.js";
import { currentRoute } from "./core/routes.js";
import { farmView } from "./farm/view.js";
import { incidentsView } from "./incidents/view.js";
import { bar, tabTitle, watch } from "./shell/bar.js";
import { footer } from "./shell/keys.js";
import { wecView } from "./wec/view.js";
import { notice } from "./widgets/layout.js";

const VIEWS = {
  farm: farmView,
  wec: wecView,
  component: componentView,
  incidents: incidentsView,
  connections: connectionsView,
};
const [barNode, viewNode, footerNode] = ["bar", "view", "footer"].map((id) => document.getElementById(id));
let route, scope, view;

function open() {
  scope?.close();
  route = currentRoute();
  scope = new Scope();
  view = VIEWS[route.name](scope, route);
  render(viewNode);
  redraw();
}

function draw() {
  const errors = scope.errors();
  const lost = Boolean(watch.error) || errors.some((error) => error instanceof NoAnswer);
  setCutOff(lost || scope.hasFailed() || watch.value?.services.broker.state === "down");
  viewNode.classList.toggle("outdated", lost);
  document.title = tabTitle(route);
  render(barNode, bar(route));
  const messages = watch.error ? [] : [...new Set(errors.map((error) => error.message))];
  render(
    viewNode,
    messages.map((message) => notice("warning", message)),
    view() ?? (!errors.length && h.p({ class: "empty" }, "Loading…")),
  );
}

addEventListener("hashchange", () => {
  open();
  scrollTo(0, 0);
  viewNode.focus({ preventScroll: true });
});
new ResizeObserver(() =>
  document.documentElement.style.setProperty("--bar-height", `${barNode.offsetHeight}px`),
).observe(barNode);
onRedraw(draw);
render(footerNode, footer());
open();
