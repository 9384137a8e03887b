// What only a channel has: its load cycles, and its spectrum.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { duration, number, quantity, words } from "../core/format.js";
import { Chart } from "../widgets/chart.js";
import { card, empty, facts, note } from "../widgets/layout.js";

const METHODS = { tovo_benasciutti: "Tovo-Benasciutti", jiao_moan: "Jiao-Moan", han_ma: "Han-Ma" };
const SHOWN_POWER = 0.995;

function histogramChart({ bins, range_bin: width, unit }) {
  const counts = [];
  bins.forEach(
    ({ range, cycles }) => (counts[Math.floor(range / width)] = (counts[Math.floor(range / width)] ?? 0) + cycles),
  );
  const values = Array.from(counts, (cycles) => cycles ?? 0);
  return {
    title: "By their range",
    unit: "cycles",
    xUnit: unit,
    x: values.map((_, i) => (i + 0.5) * width),
    range: [0, (values.length || 1) * width],
    series: [{ values, style: "bars" }],
    fromZero: true,
  };
}

function spectrumChart({ hertz, density }, unit) {
  let left = SHOWN_POWER * density.reduce((sum, value) => sum + value, 0);
  const end = 2 + Math.ceil(1.2 * density.findIndex((value) => (left -= value) <= 0));
  return {
    title: "Power density",
    unit: `${unit}²/Hz`,
    xUnit: "Hz",
    x: hertz.slice(0, end),
    series: [{ values: density.slice(0, end) }],
    fromZero: true,
  };
}

export function cyclesSection(scope, place) {
  const [histogram, spectrum] = ["api/v1/histogram", "page/spectrum"].map((path) =>
    scope.feed(() => get(path, place), 30),
  );
  const charts = [scope.own(new Chart()), scope.own(new Chart())];
  return (part) => {
    const { spectral, unit } = part;
    return h.div(
      { class: "halves" },
      card(
        {
          title: "Load cycles",
          note: `Counted by rainflow, and weighed by the S-N curve ${part.sn_curve}.`,
          id: "cycles",
        },
        histogram.value && charts[0].show([histogram.value], () => histogramChart(histogram.value)),
        facts(
          ["One range that does the same damage", `${number(part.equivalent_range)} ${unit}`],
          part.equivalent_stress_range_mpa != null && [
            "as a stress",
            quantity(part.equivalent_stress_range_mpa, "MPa"),
          ],
          ["at one cycle a second (DEL)", `${number(part.damage_equivalent_load)} ${unit}`],
          ["Late stretches, counted apart", number(part.late_segments)],
        ),
      ),
      card(
        {
          title: "Spectrum",
          note:
            spectral && `Of the last ${duration(spectral.seconds)}, and the rate of wear that each method finds in it.`,
          id: "spectrum",
        },
        spectral
          ? [
              spectrum.value && charts[1].show([spectrum.value], () => spectrumChart(spectrum.value, unit)),
              h.div(
                { class: "columns" },
                facts(
                  ...Object.entries(spectral.damage_per_second).map(([method, rate]) => [
                    METHODS[method] ?? words(method),
                    quantity(rate, "1/s"),
                  ]),
                ),
              ),
              spectral.warnings.map((text) => note(text)),
            ]
          : empty("There are too few samples for a spectrum yet."),
      ),
    );
  };
}
