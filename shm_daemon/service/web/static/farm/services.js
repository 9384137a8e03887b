// The services that come first: by the plan, or sooner where the wear asks for that.

import { h, redraw } from "../core/dom.js";
import { count, day, duration, epoch, lifeUsed, number } from "../core/format.js";
import { pathTo } from "../core/routes.js";
import { planVerdict, serviceDate } from "../wec/service.js";
import { button, card, empty, note, provisional, table } from "../widgets/layout.js";

const [FIRST, MOST] = [5, 100];

const due = (wec) => Math.min(...[wec.latest_service_time, wec.next_service_time].filter(Boolean).map(epoch));

function outlook({ expected_failures: failures, horizon_seconds: horizon, wecs_with_forecast: known }, wecs) {
  const unsure = wecs.filter((wec) => wec.provisional && wec.latest_service_time).length;
  if (failures == null || 2 * unsure > known) return null; // It would be little more than a guess.
  return note(
    `WECs that are expected to have a screw fail in ${duration(horizon)} without a service: ${number(failures, 2)} of ${number(known)}.`,
    unsure > 0 && ` ${count(unsure, "forecast is", "forecasts are")} provisional.`,
  );
}

export function servicesDue() {
  let limit = FIRST;
  const showMore = () => {
    limit = limit === FIRST ? MOST : FIRST;
    redraw();
  };
  return (wecs, farm) => {
    const dated = wecs.filter((wec) => Number.isFinite(due(wec))).sort((a, b) => due(a) - due(b));
    const rows = dated
      .slice(0, limit)
      .map((wec) => [
        wec.id,
        h.a({ href: pathTo(wec.id) }, wec.id),
        [h.b(serviceDate(wec)), " ", wec.provisional && wec.latest_service_time && provisional()],
        day(wec.next_service_time),
        planVerdict(wec),
        lifeUsed(wec.used),
      ]);
    const tools =
      dated.length > FIRST && button(limit === FIRST ? "Show more" : "Show fewer", showMore, { class: "small" });
    return card(
      { title: "Services due first", tools, id: "services" },
      rows.length
        ? table(["WEC", "At the latest", "Planned", "The plan", "Life used"], rows)
        : empty("Dates come with the first samples."),
      outlook(farm, wecs),
    );
  };
}
