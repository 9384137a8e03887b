// The life that the part has used since it was fitted, and the forecast up to the service.

import { get } from "../core/api.js";
import { h, redraw } from "../core/dom.js";
import { chance, day, duration, epoch, percent } from "../core/format.js";
import { serviceDate } from "../wec/service.js";
import { Chart } from "../widgets/chart.js";
import { button, card, facts, note, provisional } from "../widgets/layout.js";
import { legend } from "../widgets/overlays.js";
import { scaled } from "./samples.js";

function describe({ past, future, budget, shades }, status, range, onzoom) {
  const rows = [...past.map(([time, used]) => [time, used]), ...future.map(([time, ...band]) => [time, null, ...band])];
  const column = (index) =>
    scaled(
      rows.map((row) => row[index]),
      100,
    );
  const date = (text, time) => time && { time: epoch(time), label: `${text} ${day(time)}` };
  const read = (index) => {
    const [time, used, low, median, high] = rows[index];
    return `${day(time)}: ${percent(used ?? median)}${low == null ? "" : ` (${percent(low)} to ${percent(high)})`}`;
  };
  return {
    title: "Life used",
    unit: "%",
    x: rows.map(([time]) => time),
    range,
    onzoom,
    shades,
    read,
    fromZero: !range,
    band: [3, 1],
    ceiling: range ? Infinity : 100 * Math.max(1, 1.5 * (future[0]?.[2] ?? past.at(-1)?.[1] ?? 0)),
    series: ["line", "faint", "dashed", "faint"].map((style, index) => ({
      style,
      spanGaps: true,
      values: column(index + 1),
    })),
    levels: range ? [] : [{ value: 100 * budget, label: `Budget ${percent(budget, 2)}` }],
    dates: [
      date("Planned service", status.next_service_time),
      date(status.provisional ? "Latest (provisional)" : "Latest service", status.latest_service_time),
    ].filter(Boolean),
  };
}

function forecastFacts(part, status) {
  const { forecast, remaining_life_quantiles_seconds: failure } = part;
  const [atService, interval] = [forecast.damage_at_service, forecast.remaining_life_interval_seconds];
  const between = (low, high) => h.small(`${low} to ${high}`);
  return [
    facts(
      ["Service of the WEC, at the latest", h.b(serviceDate(status))],
      atService && [
        "Life used at the planned service",
        [percent(atService["0.5"], 2), between(percent(atService["0.05"], 2), percent(atService["0.95"], 2))],
      ],
      [
        ["Rated life left", failure && h.small("One such screw in ten fails by then")],
        [duration(part.remaining_life_seconds), interval && between(...interval.map((end) => duration(end)))],
      ],
      ["Life left at the last day's rate", duration(part.remaining_life_at_day_rate_seconds)],
      ["Life left at the last hour's rate", duration(part.remaining_life_at_hour_rate_seconds)],
      failure && [["Median life left", h.small("Half of such screws last longer")], duration(failure["0.5"])],
      part.failure_probability != null && ["Chance of failure by now", chance(part.failure_probability)],
    ),
    note(
      `${forecast.note} It rests on ${duration(forecast.observed_seconds)} of data`,
      forecast.measured_share == null
        ? "."
        : `, and ${percent(forecast.measured_share, 2)} of it on seas that were seen.`,
    ),
  ];
}

export function lifeSection(scope, place) {
  const feed = scope.feed(() => get("page/life", place), 15);
  const chart = scope.own(new Chart("tall"));
  let range = null;
  const zoom = (ends) => {
    range = ends;
    redraw();
  };
  return (part, status) => {
    const curve = feed.value ?? { past: [], future: [], budget: part.budget, shades: [] };
    const soFar = curve.past.length > 1 && [curve.past[0][0], curve.past.at(-1)[0]];
    const tools = range
      ? button("Show the forecast", () => zoom(null), { class: "small" })
      : soFar && button("Zoom to the past", () => zoom(soFar), { class: "small" });
    return card(
      { title: ["Life and forecast ", part.forecast.provisional && provisional()], tools, id: "life" },
      h.div(
        { class: "with-side" },
        h.div(
          chart.show([feed.value, range], () => describe(curve, status, range, zoom)),
          legend(
            [["line", "Measured"], ["dashed", "Forecast"], curve.future[0]?.[1] != null && ["band", "90 % band"]],
            curve,
          ),
        ),
        h.div(forecastFacts(part, status)),
      ),
    );
  };
}
