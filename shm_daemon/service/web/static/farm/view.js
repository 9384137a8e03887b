// The farm: the most urgent incidents, every WEC, and the services that are due.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, number } from "../core/format.js";
import { freshness } from "../core/freshness.js";
import { viewAt } from "../core/routes.js";
import { briefRow, incidentList } from "../incidents/row.js";
import { card, empty, heading } from "../widgets/layout.js";
import { servicesDue } from "./services.js";
import { tileGrid } from "./tiles.js";

function summary(wecs) {
  const how = (test) => wecs.filter(test).length;
  const worstIs = (severity) => how(({ worst }) => worst?.severity === severity && worst.state !== "shelved");
  const parts = [
    [worstIs("critical"), "critical"],
    [worstIs("warning"), "with a warning"],
    [how((wec) => wec.in_service && !wec.data.live), "without fresh data"],
    [how((wec) => !wec.in_service), "out of service"],
  ]
    .filter(([many]) => many)
    .map(([many, text]) => `${number(many)} ${text}`);
  return `${count(wecs.length, "WEC")}${parts.length ? `: ${parts.join(", ")}` : ", all quiet"}`;
}

function urgent({ incidents, counts }, isBlind) {
  const all = counts.open
    ? h.a({ href: viewAt("incidents") }, `See all ${number(counts.open)}`)
    : h.a({ href: viewAt("incidents", { show: "history" }) }, "History");
  return card(
    { title: "Most urgent incidents", tools: all, class: "flush urgent", id: "urgent" },
    incidents.length
      ? incidentList(incidents, briefRow)
      : empty(isBlind ? "None is known, but not all data is fresh." : "Nothing needs your attention."),
  );
}

export function farmView(scope) {
  const farm = scope.feed((query) => get("page/farm", query, 60), 2);
  const incidents = scope.feed((query) => get("page/urgent", query), 2);
  const [grid, services] = [tileGrid(), servicesDue()];
  return () => {
    const wecs = farm.value?.wecs.map((wec) => ({ ...wec, data: freshness(wec.ages, farm.value.received) }));
    return (
      incidents.value && [
        heading([], "Farm", wecs && h.p({ class: "lead" }, summary(wecs))),
        h.div(
          { class: "farm" },
          urgent(incidents.value, !wecs || wecs.some((wec) => wec.in_service && !wec.data.live)),
          wecs && h.div({ class: "stack" }, grid(wecs), services(wecs, farm.value.farm)),
        ),
      ]
    );
  };
}
