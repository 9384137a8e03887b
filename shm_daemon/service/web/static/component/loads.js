// At which forces a screw has turned, and where along its shaft it has worn.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { duration, number, percent } from "../core/format.js";
import { Chart } from "../widgets/chart.js";
import { card, empty, note } from "../widgets/layout.js";

const REFRESH_SECONDS = 300; // Each answer reads the part's whole life from the disk.

function spectrumChart({ classes }) {
  const total = classes.reduce((sum, one) => sum + one.revolutions, 0);
  const x = classes.map((one) => one.force_newtons / 1000);
  const margin = 0.05 * Math.max(1, ...x.map(Math.abs));
  const read = (i) =>
    `About ${number(x[i])} kN: ${number(classes[i].revolutions)} revolutions in ${duration(classes[i].seconds)}`;
  return {
    title: "Share of the revolutions",
    unit: "%",
    xUnit: "kN",
    x,
    range: [Math.min(0, x[0]) - margin, Math.max(0, x.at(-1)) + margin],
    read,
    fromZero: true,
    series: [{ values: classes.map((one) => (100 * one.revolutions) / (total || 1)), style: "stems" }],
  };
}

function shaftChart({ stretches }) {
  const length = stretches[0].to_m - stretches[0].from_m;
  return {
    title: "Share of the wear",
    unit: "%",
    xUnit: "m",
    x: stretches.map((one) => one.from_m + length / 2),
    fromZero: true,
    range: [stretches[0].from_m - length, stretches.at(-1).to_m + length],
    series: [{ values: stretches.map((one) => 100 * one.share), style: "bars" }],
  };
}

export function loadsSection(scope, place) {
  const [spectrum, shaft] = ["load-spectrum", "shaft-wear"].map((name) =>
    scope.feed(() => get(`api/v1/${name}`, place), REFRESH_SECONDS),
  );
  const charts = [scope.own(new Chart()), scope.own(new Chart())];
  const ofSpectrum = (loads) =>
    !loads.classes.length
      ? empty("No loads are on record yet.")
      : [
          charts[0].show([loads], () => spectrumChart(loads)),
          note(
            `From ${duration(loads.seconds)} of samples.`,
            loads.suspect_seconds > 0 && ` ${duration(loads.suspect_seconds)} of them are suspect.`,
            loads.missing_seconds > 0 &&
              ` It lacks ${duration(loads.missing_seconds)} that an earlier release counted.`,
          ),
        ];
  const ofShaft = (wear) =>
    !wear.stretches.length
      ? empty("This needs the nut's position. Send ", h.code("position_m"), " to see it.")
      : [
          charts[1].show([wear], () => shaftChart(wear)),
          note(
            `The worst place, at ${number(wear.worst_position_m)} m, has ${number(wear.worst_over_mean, 2)} times the mean wear.`,
            wear.located_share < 0.99 && ` The place of ${percent(wear.located_share, 2)} of the wear is known.`,
          ),
        ];
  return () =>
    h.div(
      { class: "halves" },
      card(
        {
          title: "Load spectrum",
          note: "At which forces this screw has turned. Tension is positive.",
          id: "load-spectrum",
        },
        spectrum.value && ofSpectrum(spectrum.value),
      ),
      card(
        { title: "Wear along the shaft", note: "Where the nut was while the screw wore.", id: "shaft-wear" },
        shaft.value && ofShaft(shaft.value),
      ),
    );
}
