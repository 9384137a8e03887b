// Charts of single samples: the newest, or those around an alarm.

import { h } from "../core/dom.js";
import { number, shownAs, words } from "../core/format.js";
import { Chart } from "../widgets/chart.js";
import { card } from "../widgets/layout.js";

const TITLES = { temperature: "Nut temperature", current: "Motor current", damage_rate: "Rate of wear" };

export const signalTitle = (name) => TITLES[name] ?? words(name);
export const scaled = (values, factor) => values.map((value) => (value == null ? null : value * factor));
export const limitLevels = (limits, factor) =>
  scaled(limits, factor)
    .filter(Number.isFinite)
    .map((value) => ({ value, label: `Limit ${number(value)}` }));

// `detail` has the `units` and the `limits` of each signal.
export function sampleChart(curves, name, detail, group) {
  const [factor, unit] = shownAs(detail.units[name]);
  const series = [{ values: scaled(curves.signals[name] ?? [], factor) }];
  return {
    title: signalTitle(name),
    unit,
    xUnit: "s",
    x: curves.seconds,
    series,
    levels: limitLevels(detail.limits[name] ?? [], factor),
    group,
  };
}

export function newestSamples(scope, signals) {
  const charts = signals.map(() => scope.own(new Chart()));
  return (detail, data) =>
    card(
      { title: data.live ? "Live samples" : "The last samples that came" },
      h.div(
        { class: "charts" },
        signals.map((name, i) => charts[i].show([detail], () => sampleChart(detail.newest, name, detail, "samples"))),
      ),
    );
}
