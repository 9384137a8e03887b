// The bar that stays on every view: what waits for the operator, and whether the monitor can see at all.

import { get } from "../core/api.js";
import { classes, h } from "../core/dom.js";
import { Feed } from "../core/feeds.js";
import { count, isPart, moment, number, partName, words } from "../core/format.js";
import { pathTo, viewAt } from "../core/routes.js";
import { acknowledge } from "../incidents/actions.js";
import { icon, shape } from "../widgets/icons.js";
import { sessionButton } from "./session.js";
import { call, soundButton } from "./sound.js";
import { themeButton } from "./theme.js";

const PATIENCE_SECONDS = 6;
const NAMES = { daemon: "Daemon", broker: "Broker", storage: "Database", influxdb: "InfluxDB" };
const STATES = { ok: "up", down: "down", unknown: "unknown" };

export const watch = new Feed((query) => get("page/bar", query, PATIENCE_SECONDS), 2, { urgent: true });
const wiring = new Feed(() => get("api/v1/connections", { limit: 1 }), 20);

// Sentences on what keeps the daemon from seeing, or this page from seeing the daemon.
function outages() {
  if (!watch.error)
    return Object.values(watch.value?.services ?? {})
      .filter((one) => one.state === "down")
      .map((one) => one.detail);
  const newest = watch.value ? `${moment(watch.value.received / 1000, true)} UTC` : "this page";
  return [`${watch.error.message} Nothing here is newer than ${newest}.`];
}

export function tabTitle(route) {
  const waiting = watch.value?.counts.unacknowledged;
  const place = route.wec
    ? [route.component && isPart(route.component) && partName(route.component), route.wec]
    : [words(route.name)];
  const outage = outages().length > 0 && (watch.error ? "No contact" : "Outage");
  return `${waiting ? `(${waiting}) ` : ""}${[outage, ...place, "shm-daemon"].filter(Boolean).join(" · ")}`;
}

export function bar(route) {
  const problems = outages();
  call(
    (watch.value?.counts.unacknowledged ?? 0) + problems.length,
    watch.error ? "critical" : (watch.value?.worst?.severity ?? "warning"),
  );
  const link = (href, text, isHere) => h.a({ href, "aria-current": isHere ? "page" : null }, text);
  return [
    h.button({ class: "skip", onclick: () => document.getElementById("view").focus() }, "Skip to the content"),
    h.div(
      { class: "masthead" },
      h.span({ class: "brand" }, icon("wave"), h.span({ class: "wide-only" }, "shm-daemon")),
      h.nav(
        { "aria-label": "Views" },
        link(pathTo(), "Farm", !route.query),
        link(viewAt("incidents"), "Incidents", route.name === "incidents"),
        link(viewAt("connections"), ["Connections", miswired()], route.name === "connections"),
      ),
      services(),
      h.div({ class: "tools" }, soundButton(), themeButton(), sessionButton()),
    ),
    strip(problems.length > 0),
    h.div(
      { id: "outages", role: "alert" },
      problems.map((text) =>
        h.p(shape("warning"), h.span(text), !watch.error && h.a({ href: viewAt("connections") }, "Connections")),
      ),
    ),
  ];
}

// A key that is ignored raises no incident, and would go unnoticed.
function miswired() {
  const troubled = wiring.value?.with_problems;
  return (
    troubled > 0 &&
    h.span(
      { class: "with-icon warning-text" },
      shape("warning", "acknowledged"),
      number(troubled),
      h.span({ class: "unseen" }, " with a problem"),
    )
  );
}

function services() {
  const stateOf = (name) =>
    watch.error ? (name === "daemon" ? "down" : "unknown") : (watch.value?.services[name].state ?? "unknown");
  const names = Object.keys(NAMES).filter(
    (name) => name !== "influxdb" || (watch.value?.services[name].state ?? "not_configured") !== "not_configured",
  );
  return h.ul(
    { class: "services", "aria-label": "Services" },
    names.map((name) => {
      const state = stateOf(name);
      return h.li(
        { class: state },
        state === "down" ? shape("warning") : icon(state),
        NAMES[name],
        h.span({ class: state === "down" ? null : "unseen" }, ` ${STATES[state]}`),
      );
    }),
  );
}

function strip(isBlind) {
  if (!watch.value) return h.div({ class: "strip" }, watch.error ? "Incidents are not known." : "Asking the daemon…");
  const { counts, worst } = watch.value;
  if (!worst) {
    const critical = counts.critical ? `, ${counts.critical} of them critical` : "";
    const known = counts.open
      ? `Nothing new. ${count(counts.open, "incident is", "incidents are")} acknowledged or shelved${critical}.`
      : "No incidents.";
    return h.div(
      { class: "strip", id: "strip" },
      icon(isBlind ? "unknown" : "ok"),
      h.span({ class: "worst" }, isBlind ? "Incidents may go unseen during this outage." : known),
    );
  }
  return h.div(
    { class: classes("strip calling", worst.severity), id: "strip" },
    h.a(
      { class: "tally", href: viewAt("incidents", { state: "unacknowledged" }) },
      shape(worst.severity),
      h.b(number(counts.unacknowledged)),
      h.span({ class: "wide-only" }, " unacknowledged"),
      h.span({ class: "narrow-only" }, " new"),
    ),
    h.a(
      { class: "worst", href: worst.wec ? pathTo(worst.wec) : viewAt("incidents") },
      h.b(
        { "aria-live": "polite" },
        h.span({ class: "wide-only" }, `${words(worst.severity)}: `),
        `${worst.title} on ${worst.wec ?? "the daemon"}`,
      ),
      h.span({ class: "wide-only" }, worst.summary),
    ),
    h.button(
      {
        id: "acknowledge-worst",
        class: "wide-only",
        "aria-label": "Acknowledge the worst",
        onclick: () => acknowledge([worst]),
      },
      "Acknowledge",
    ),
  );
}
