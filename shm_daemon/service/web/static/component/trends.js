// Every signal over a stretch of time that the operator chooses.

import { get } from "../core/api.js";
import { saveCsv } from "../core/csv.js";
import { h, redraw } from "../core/dom.js";
import { DAY, HOUR, YEAR, day, epoch, iso, moment, number, shownAs, stretch } from "../core/format.js";
import { Chart } from "../widgets/chart.js";
import { icon } from "../widgets/icons.js";
import { button, card, choices } from "../widgets/layout.js";
import { SHADES, legend } from "../widgets/overlays.js";
import { correct } from "./correcting.js";
import { limitLevels, scaled, signalTitle } from "./samples.js";

const SPANS = { "2 h": 2 * HOUR, "2 days": 2 * DAY, "30 days": 30 * DAY, "1 year": YEAR, All: Infinity };
const SHORTEST = 300;
const LAST_TIME = 4e9;

// A point in the middle of each row, or at both ends of a row that is coarser than the rest or has no neighbour.
// A line breaks where rows are missing, so that a gap does not look like a calm.
function points({ rows }, width) {
  const isApart = (one, next) => !one || !next || next[0] - one[1] > width / 2;
  return rows
    .flatMap((row, i) => {
      const [start, end] = row;
      const [isCoarse, isFirst, isLast] = [
        end - start > 8 * width,
        isApart(rows[i - 1], row),
        isApart(row, rows[i + 1]),
      ];
      const times = [(isCoarse || isFirst) && start, (start + end) / 2, (isCoarse || isLast) && end].filter(Boolean);
      const gap = isLast && rows[i + 1] ? [[(end + rows[i + 1][0]) / 2, []]] : [];
      return [...times.map((time) => [time, row]), ...gap];
    })
    .sort((a, b) => a[0] - b[0]);
}

function describe(name, { signals, width, start, end, shades }, marks, onzoom) {
  const [factor, unit] = shownAs(signals[name].unit);
  const plotted = points(signals[name], width);
  const [least, mean, most] = [2, 3, 4].map((column) =>
    scaled(
      plotted.map(([, row]) => row[column]),
      factor,
    ),
  );
  const read = (i) => {
    const time = plotted[i][1][0];
    const values = [
      least[i] != null && `${number(least[i])} to ${number(most[i])}`,
      mean[i] != null && `mean ${number(mean[i])}`,
    ];
    return time == null
      ? "No samples"
      : `${(width < DAY ? moment : day)(time)}: ${values.filter(Boolean).join(", ")} ${unit}`;
  };
  const edge = mean.some((value) => value != null) ? "faint" : "edge";
  return {
    title: signalTitle(name),
    unit,
    x: plotted.map(([time]) => time),
    range: [start, end],
    group: "trends",
    onzoom,
    read,
    shades,
    marks,
    series: [{ values: least, style: edge }, { values: most, style: edge }, { values: mean }],
    band: [1, 0],
    levels: limitLevels(signals[name].limits, factor),
    fromZero: name === "damage_rate",
  };
}

function save({ wec, component }, { signals, shades }) {
  const rows = Object.entries(signals).flatMap(([name, trend]) => {
    const [factor, unit] = shownAs(trend.unit);
    return trend.rows.map(([start, end, ...values]) => {
      const kinds = new Set(
        shades
          .filter((shade) => shade.start < end && shade.end > start)
          .map((shade) => SHADES[shade.kind].toLowerCase()),
      );
      return [wec, component, name, unit, iso(start), iso(end), ...scaled(values, factor), [...kinds].join(", ")];
    });
  });
  saveCsv(`${wec} ${component} trends`, [
    ["wec", "component", "signal", "unit", "start", "end", "least", "mean", "greatest", "remark"],
    ...rows,
  ]);
}

// `latest` gives the component's newest status.
export function trendsSection(scope, place, latest) {
  const charts = new Map();
  // The name of a span up to the newest sample, or the two ends of a zoom.
  let chosen = latest().observed_seconds > DAY ? "2 days" : "2 h";

  function ends() {
    if (Array.isArray(chosen)) return chosen;
    const end = epoch(latest().observed_until) ?? Date.now() / 1000;
    const first = epoch(latest().first_sample_time) ?? end;
    return [chosen === "All" ? Math.min(first, end - SHORTEST) : end - SPANS[chosen], end];
  }

  const feed = scope.feed(() => {
    const [start, end] = ends();
    feed.seconds = Math.max(10, Math.min(600, (end - start) / HOUR)); // A long span costs more, and changes less.
    return get("page/trends", { ...place, start, end }, 60);
  });
  const events = scope.feed(() => get("api/v1/alarms/history", { ...place, limit: 1000 }), 30);

  function choose(span) {
    chosen = span;
    feed.refresh();
    redraw();
  }

  function zoom([start, end], times = 1, shift = 0) {
    const [middle, half] = [(start + end) / 2 + shift * (end - start), Math.max(SHORTEST, times * (end - start)) / 2];
    choose([Math.max(0, middle - half), Math.min(LAST_TIME, middle + half)]);
  }

  const step = (name, label, ...move) =>
    button(icon(name), () => zoom(ends(), ...move), { "aria-label": label, title: label });

  function render(alarms) {
    const trends = feed.value;
    if (!trends) return card({ title: "Trends", id: "trends" });
    const names = Object.keys(trends.signals);
    const signalOf = (kind) => latest().peaks.find((peak) => peak.kind === kind)?.signal ?? names[0];
    const marks = [...(events.value?.events ?? []), ...alarms]
      .map((alarm) => ({
        time: epoch(alarm.peak_time ?? alarm.time),
        severity: alarm.severity,
        signal: signalOf(alarm.kind),
      }))
      .filter(({ time }) => time >= trends.start && time <= trends.end);
    const tools = [
      choices("Time shown", Object.fromEntries(Object.keys(SPANS).map((name) => [name, name])), chosen, choose),
      h.div(
        { class: "choices" },
        step("earlier", "Earlier", 1, -0.5),
        step("out", "Zoom out", 2),
        step("in", "Zoom in", 0.5),
        step("later", "Later", 1, 0.5),
      ),
      button("Export CSV", () => save(place, trends)),
      Array.isArray(chosen) && button("Correct this time…", () => correct(place, iso(trends.start), iso(trends.end))),
    ];
    return card(
      {
        title: "Trends",
        note: [
          `${stretch(trends.start, trends.end)}.`,
          h.span({ class: "wide-only" }, " Drag across a chart to zoom."),
        ],
        tools,
        id: "trends",
      },
      h.div(
        { class: "charts" },
        names.map((name) => {
          if (!charts.has(name)) charts.set(name, scope.own(new Chart()));
          return charts.get(name).show([trends, marks.length], () =>
            describe(
              name,
              trends,
              marks.filter((mark) => mark.signal === name),
              zoom,
            ),
          );
        }),
      ),
      legend(
        [
          ["band", "Least to greatest"],
          ["line", "Mean"],
        ],
        { shades: trends.shades, marks },
      ),
    );
  }

  function reveal(start, end) {
    zoom([epoch(start), epoch(end)], 2);
    document.getElementById("trends").scrollIntoView();
  }

  return { render, reveal };
}
