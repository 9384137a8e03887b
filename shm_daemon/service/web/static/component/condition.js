// Signs of wear that the life model cannot see: as they stand, and against the life used.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { day, number, percent, quantity, shownAs, words } from "../core/format.js";
import { Chart } from "../widgets/chart.js";
import { card, note, table } from "../widgets/layout.js";

const REFRESH_SECONDS = 3600; // Each answer reads the part's whole life from the disk.

function trendChart({ title, unit: si, points }) {
  const [factor, unit] = shownAs(si);
  const read = (i) =>
    `${day(points[i].time)}, at ${percent(points[i].damage)} used: ${number(factor * points[i].value)} ${unit}`;
  return {
    title,
    unit,
    xUnit: "%",
    x: points.map((one) => 100 * one.damage),
    series: [{ values: points.map((one) => factor * one.value), style: "dots" }],
    read,
  };
}

export function conditionSection(scope, place) {
  const feed = scope.feed(() => get("api/v1/indicators", place, 60), REFRESH_SECONDS);
  const charts = {};
  const trend = ([name, indicator]) =>
    h.div(
      { key: name },
      (charts[name] ??= scope.own(new Chart())).show([indicator], () => trendChart(indicator)),
      note(indicator.text),
    );
  return (part) => {
    const rows = Object.entries(part.condition).map(([name, { value, baseline, drift, unit }]) => [
      name,
      words(name),
      quantity(value, unit),
      baseline == null ? "still learning" : quantity(baseline, unit),
      percent(drift && Math.max(drift, 0), 2),
    ]);
    const trends = Object.entries(feed.value?.indicators ?? {}).filter(([, indicator]) => indicator.points.length > 1);
    return (
      (rows.length > 0 || trends.length > 0) &&
      card(
        {
          title: "Condition",
          note: "Each sign of wear, against what was normal at a like load and speed.",
          id: "condition",
        },
        rows.length > 0 && table(["Indicator", "Last minute", "Normal", "Drift, of what is allowed"], rows),
        trends.length > 0 && [h.h3("Against the life used"), h.div({ class: "charts" }, trends.map(trend))],
      )
    );
  };
}
