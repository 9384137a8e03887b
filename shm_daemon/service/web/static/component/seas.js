// The wear in each sea state, as a shaded table.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { HOUR, YEAR, duration, number } from "../core/format.js";
import { card, empty, scrolling } from "../widgets/layout.js";

const BRIEF_SECONDS = 600;

export function seasSection(scope, place) {
  const feed = scope.feed(() => get("api/v1/sea-states", place), 60);
  return () => feed.value && seaStates(feed.value.sea_states);
}

function seaStates(cells) {
  const title = "Wear by sea state";
  if (!cells.length) return card({ title }, empty("No sea states have been reported."));
  const axis = (key) => [...new Set(cells.map((cell) => cell[key]))].sort((a, b) => a - b);
  const most = Math.max(...cells.map((cell) => cell.damage_per_hour));
  const entry = (hs, tp) => {
    const cell = cells.find((other) => other.hs_m === hs && other.tp_s === tp);
    if (!cell) return h.td();
    const perYear = (100 * cell.damage_per_hour * YEAR) / HOUR;
    const text = perYear < 0.01 ? "0" : number(perYear, perYear < 0.1 ? 1 : 2);
    return h.td(
      {
        class: "seen",
        title: `Seen for ${duration(cell.observed_seconds)}`,
        "--share": Math.sqrt(cell.damage_per_hour / most || 0).toFixed(2),
      },
      cell.observed_seconds < BRIEF_SECONDS ? `(${text})` : text,
    );
  };
  const note =
    "Per cent of the life that a year in each sea would use, by wave height (Hs) and period (Tp). In brackets: seen for under 10 minutes.";
  return card(
    { title, note },
    scrolling(
      title,
      h.table(
        { class: "heat" },
        h.tr(
          h.td(),
          axis("tp_s").map((tp) => h.th({ scope: "col" }, `${tp} s`)),
        ),
        axis("hs_m")
          .reverse()
          .map((hs) =>
            h.tr(
              { key: hs },
              h.th({ scope: "row" }, `${hs} m`),
              axis("tp_s").map((tp) => entry(hs, tp)),
            ),
          ),
      ),
    ),
  );
}
