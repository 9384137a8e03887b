// One screw or channel.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { moment, partName } from "../core/format.js";
import { freshness } from "../core/freshness.js";
import { pathTo, viewAt } from "../core/routes.js";
import { incidentCard } from "../incidents/row.js";
import { loadWec } from "../wec/parts.js";
import { dataState, heading, notice } from "../widgets/layout.js";
import { conditionSection } from "./condition.js";
import { cyclesSection } from "./cycles.js";
import { keyFigures } from "./figures.js";
import { lifeSection } from "./life.js";
import { loadsSection } from "./loads.js";
import { recordSection } from "./record.js";
import { newestSamples } from "./samples.js";
import { seasSection } from "./seas.js";
import { trendsSection } from "./trends.js";

function sectionsOf(scope, place, latest) {
  const isScrew = place.component.startsWith("screw/");
  return {
    life: lifeSection(scope, place),
    trends: trendsSection(scope, place, latest),
    samples: newestSamples(scope, isScrew ? ["force", "speed"] : ["load"]),
    record: recordSection(scope, place),
    seas: seasSection(scope, place),
    ofFamily: isScrew ? [loadsSection(scope, place), conditionSection(scope, place)] : [cyclesSection(scope, place)],
  };
}

export function componentView(scope, { wec, component }) {
  const place = { wec, component };
  const feed = scope.feed(() => Promise.all([loadWec(wec), get("page/samples", place)]), 2);
  const latest = () => feed.value[0].parts.find((part) => part.name === component);
  let sections;
  return () => {
    if (!feed.value) return null;
    const [{ status, parts, incidents, received }, detail] = feed.value;
    const { life, trends, samples, record, seas, ofFamily } = (sections ??= sectionsOf(scope, place, latest));
    const part = latest();
    const data = freshness([part.data_age_seconds], received);
    const own = incidents.filter((incident) => incident.components.includes(component));
    const sibling = ({ name }) =>
      h.a({ href: pathTo(wec, name), "aria-current": name === component ? "page" : null }, partName(name));
    return [
      heading(
        [
          ["Farm", pathTo()],
          [wec, pathTo(wec)],
        ],
        partName(component),
        dataState(data),
        parts.length > 1 && h.nav({ class: "choices links", "aria-label": "Components" }, parts.map(sibling)),
      ),
      h.div(
        { class: "stack" },
        !data.live &&
          notice(
            null,
            part.observed_until
              ? `These figures are of ${moment(part.observed_until, true)} UTC. `
              : "No sample has arrived yet. ",
            h.a({ href: viewAt("connections", { wec }) }, "See its connections"),
          ),
        incidentCard(own),
        record.suspect(trends.reveal),
        keyFigures(part, data),
        life(part, status),
        trends.render(own.flatMap((incident) => incident.alarms).filter((alarm) => alarm.component === component)),
        samples(detail, data),
        ofFamily.map((section) => section(part)),
        h.div({ class: "halves" }, seas(), h.div({ class: "stack" }, record.corrections(), record.fitted())),
      ),
    ];
  };
}
