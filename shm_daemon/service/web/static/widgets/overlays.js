// What a chart shows beside its series:
//   levels  { value, label }        a limit, across the chart
//   dates   { time, label }         an upright line
//   marks   { time, severity }      an alarm, in its shape
//   shades  { kind, start, end }    suspect, corrected or out-of-service time

import { h } from "../core/dom.js";
import { shape } from "./icons.js";

export const SHADES = { suspect: "Suspect", corrected: "Corrected", out_of_service: "Out of service" };
const HATCHING = { suspect: 1, out_of_service: -1 }; // The slope of their lines, so that they differ by more than hue.
const OUTLINES = {
  critical: [
    [0, -5],
    [5.5, 5],
    [-5.5, 5],
  ],
  warning: [
    [0, -5.5],
    [5.5, 0],
    [0, 5.5],
    [-5.5, 0],
  ],
};

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name.replaceAll("_", "-")}`);
export const font = () => `12px ${getComputedStyle(document.body).fontFamily}`;

// Runs `draw` in CSS pixels from the corner of the plotting area.
function inArea(plot, draw) {
  const { ctx, bbox } = plot;
  const ratio = ctx.canvas.width / plot.width;
  ctx.save();
  ctx.setTransform(ratio, 0, 0, ratio, bbox.left, bbox.top);
  Object.assign(ctx, { font: font(), lineWidth: 1, textBaseline: "alphabetic" });
  ctx.setLineDash([]);
  draw(ctx, bbox.width / ratio, bbox.height / ratio);
  ctx.restore();
}

function trace(ctx, points) {
  ctx.beginPath();
  points.forEach((point) => ctx.lineTo(...point));
}

function line(ctx, stroke, dash, ...points) {
  ctx.strokeStyle = colour(stroke);
  ctx.setLineDash(dash);
  trace(ctx, points);
  ctx.stroke();
  ctx.setLineDash([]);
}

function label(ctx, text, x, y, textAlign) {
  Object.assign(ctx, {
    textAlign,
    lineWidth: 4,
    lineJoin: "round",
    strokeStyle: colour("surface"),
    fillStyle: colour("muted"),
  });
  ctx.strokeText(text, x, y);
  ctx.fillText(text, x, y);
  ctx.lineWidth = 1;
}

export function drawUnder(plot, { shades = [] }) {
  inArea(plot, (ctx, width, height) => {
    for (const { kind, start, end } of shades) {
      const [left, right] = [Math.max(0, plot.valToPos(start, "x")), Math.min(width, plot.valToPos(end, "x"))];
      if (right < left) continue;
      ctx.save();
      ctx.beginPath();
      ctx.rect(Math.min(left, width - 3), 0, Math.max(3, right - left), height);
      ctx.clip();
      ctx.fillStyle = colour(kind);
      ctx.fill();
      for (let x = left - height; kind in HATCHING && x < right + height; x += 8)
        line(ctx, kind, [], [x, height], [x + HATCHING[kind] * height, 0]);
      ctx.restore();
    }
  });
}

export function drawOver(plot, { x, levels = [], dates = [], marks = [] }) {
  inArea(plot, (ctx, width, height) => {
    const placed = (items) =>
      items.map((item) => [plot.valToPos(item.time, "x"), item]).filter(([left]) => left >= 0 && left <= width + 1);
    for (const level of levels) {
      const y = plot.valToPos(level.value, "y");
      line(ctx, "muted", [5, 4], [0, y], [width, y]);
      label(ctx, level.label, 4, y - 4, "left");
    }
    const highest = dates.length && plot.valToPos(Math.max(...plot.data.slice(1).flat()), "y");
    const baseline = highest > 0.65 * height ? highest - 16 : height - 8; // Above a low curve, and else below it.
    placed(dates).forEach(([left, date], index) => {
      const onLeft = left > width / 2;
      line(ctx, "muted", [], [left, 0], [left, height]);
      label(ctx, date.label, left + (onLeft ? -6 : 6), baseline - 17 * index, onLeft ? "right" : "left");
    });
    const critical = placed(marks).filter(([, mark]) => mark.severity === "critical");
    for (const [left, { severity }] of placed(marks)) {
      if (severity === "warning" && critical.some(([other]) => Math.abs(other - left) < 11)) continue; // It would blur that one.
      trace(
        ctx,
        OUTLINES[severity].map(([across, down]) => [left + across, down - 7]),
      );
      ctx.fillStyle = colour(severity);
      ctx.fill();
    }
    if (!x.length) label(ctx, "No samples in this time", width / 2, height / 2, "center");
  });
}

// `entries` are a swatch's class and its text. The shades and marks that occur are added.
export function legend(entries, { shades = [], marks = [] } = {}) {
  const shaded = Object.entries(SHADES).filter(([kind]) => shades.some((shade) => shade.kind === kind));
  const marked = [
    ["critical", "Critical alarm"],
    ["warning", "Warning"],
  ].filter(([severity]) => marks.some((mark) => mark.severity === severity));
  return h.ul(
    { class: "legend" },
    [...entries.filter(Boolean), ...shaded].map(([swatch, text]) => h.li(h.i({ class: `swatch-${swatch}` }), text)),
    marked.map(([severity, text]) => h.li(shape(severity), text)),
  );
}
