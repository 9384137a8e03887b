// A component's key figures, in plain words first.

import { h } from "../core/dom.js";
import { duration, percent, quantity } from "../core/format.js";
import { figure, meter, provisional } from "../widgets/layout.js";

export function keyFigures(part, data) {
  const { forecast, estimated_unobserved_damage: estimate, equivalent_force_newtons: force } = part;
  const rating = force + part.equivalent_force_margin_newtons;
  return h.section(
    { class: "card figures", "aria-label": "Key figures" },
    figure(
      "Life used",
      percent(part.used),
      meter(part.used, { mark: part.budget }),
      `Its budget is ${percent(part.budget, 2)}.`,
      estimate > 0 && `${percent(estimate, 2)} is estimated, for gaps and suspect time.`,
    ),
    figure(
      data.live ? "Rate of wear now" : "Last rate of wear",
      quantity(part.damage_intensity_per_second, "1/s", 2),
      "If the last minute went on.",
      forecast.damage_intensity_per_second != null && [
        `In the long term, ${quantity(forecast.damage_intensity_per_second, "1/s", 2)}. `,
        forecast.provisional && provisional(),
      ],
    ),
    force == null
      ? figure("Load cycles", quantity(part.cycles, ""), "By rainflow counting.")
      : figure(
          "Equivalent force so far",
          quantity(force, "N"),
          meter(force / rating),
          `The life is used up at the load rating, ${quantity(rating, "N")} (Feq,T against Ca).`,
        ),
    figure(
      "Time measured",
      percent(part.coverage),
      `${duration(part.observed_seconds)} seen, ${duration(part.unobserved_seconds)} missed.`,
      part.suspect_seconds > 0 && `${duration(part.suspect_seconds)} suspect.`,
      part.out_of_service_seconds > 0 && `${duration(part.out_of_service_seconds)} out of service.`,
    ),
  );
}
