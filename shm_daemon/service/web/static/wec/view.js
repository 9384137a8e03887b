// One WEC: its state in a sentence, its latest service date, and its components side by side.

import { classes, h } from "../core/dom.js";
import { chance, day, duration, number, partName, percent } from "../core/format.js";
import { freshness } from "../core/freshness.js";
import { pathTo, viewAt } from "../core/routes.js";
import { incidentCard } from "../incidents/row.js";
import { icon, shape } from "../widgets/icons.js";
import { dataState, facts, heading, note, provisional } from "../widgets/layout.js";
import { budgetCard } from "./budget.js";
import { limitsCard } from "./limits.js";
import { loadWec } from "./parts.js";
import { planVerdict, serviceDate } from "./service.js";
import { verdict } from "./verdict.js";

function sentence(status, incidents, data) {
  const { incident, text } = verdict(status, incidents, data);
  return h.div(
    { class: classes("verdict", incident?.severity, incident?.state), id: "verdict" },
    incident ? shape(incident.severity, incident.state) : icon(data.live ? "ok" : "stale"),
    h.p(text),
  );
}

function headline({ status, parts, accepted_risk: risk }) {
  const seconds = status.latest_service_seconds;
  const isProvisional = status.provisional && seconds != null;
  const basis = Math.min(
    ...parts.filter((part) => part.forecast.provisional).map((part) => part.forecast.observed_seconds),
  );
  const meaning =
    seconds == null
      ? "It needs samples from every component, and some wear."
      : isProvisional
        ? `It rests on only ${duration(basis)} of data, and may change a lot.`
        : seconds === 0
          ? "The budget is spent."
          : `In ${duration(seconds)}, the budget is spent${status.screws.length ? ` at the accepted risk of ${percent(risk)}` : ""}.`;
  return h.section(
    { class: "card headline", id: "service" },
    h.div(
      h.h2("Service at the latest"),
      h.p(
        { class: classes("date", (isProvisional || seconds == null) && "unsure") },
        serviceDate(status),
        isProvisional && provisional(),
      ),
      note(meaning),
    ),
    facts(
      ["Planned service", day(status.next_service_time)],
      ["The plan", planVerdict(status)],
      status.failure_probability_before_service != null && [
        "Chance of a failure before it",
        [status.provisional && provisional(), " ", chance(status.failure_probability_before_service)],
      ],
    ),
    facts(
      ["Wave height (Hs)", status.sea_state ? `${number(status.sea_state.hs_m, 2)} m` : "not reported"],
      status.sea_state && ["Wave period (Tp)", `${number(status.sea_state.tp_s, 2)} s`],
      status.load_imbalance != null && ["Most loaded screw, over the mean", percent(status.load_imbalance, 2)],
    ),
  );
}

export function wecView(scope, { wec }) {
  const feed = scope.feed(() => loadWec(wec), 2);
  return () => {
    if (!feed.value) return null;
    const { status, incidents, parts, received } = feed.value;
    const data = freshness(
      parts.map((part) => part.data_age_seconds),
      received,
    );
    const [screws, channels] = [parts.slice(0, status.screws.length), parts.slice(status.screws.length)];
    return [
      heading(
        [["Farm", pathTo()]],
        wec,
        dataState(data),
        h.div(
          { class: "row links" },
          h.a({ href: viewAt("incidents", { show: "history", wec }) }, "Past incidents"),
          h.a({ href: viewAt("connections", { wec }) }, "Its connections"),
        ),
      ),
      sentence(status, incidents, data),
      h.div(
        { class: "wec" },
        headline(feed.value),
        incidentCard(incidents),
        h.div(
          { class: "stack" },
          screws.length > 0 && limitsCard("Screws against their limits", screws, feed.value),
          channels
            .filter((part) => part.peaks.length)
            .map((part) => limitsCard(`${partName(part.name)} against its limits`, [part], feed.value)),
        ),
        budgetCard(feed.value),
      ),
    ];
  };
}
