// Small drawings. Each stands beside a word, so a screen reader passes over it.

import { classes, h } from "../core/dom.js";

const circle = (x, y, radius) =>
  `M${x - radius} ${y}a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;
const SPEAKER = "M2 6h2.5L8 3v10L4.5 10H2z";
const ICONS = {
  wave: "M1.5 8q3.25-9 6.5 0t6.5 0",
  ok: "M3 8.5l3.3 3.3L13 4.5",
  unknown: "M5.5 5.5a2.5 2.5 0 1 1 3.8 2.1C8.4 8.2 8 8.7 8 10M8 13v.01",
  live: circle(8, 8, 2) + circle(8, 8, 0.8),
  stale: `${circle(8, 8, 5.5)}M8 5v3l2 1.5`,
  sound: `${SPEAKER}M10.5 6a3 3 0 0 1 0 4M12.5 4a6 6 0 0 1 0 8`,
  muted: `${SPEAKER}M11 6.25l3.5 3.5m0-3.5L11 9.75`,
  dark: "M13.5 9.5A5.8 5.8 0 0 1 6.5 2.5a5.8 5.8 0 1 0 7 7z",
  light: `${circle(8, 8, 2.7)}M8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7`,
  person: `${circle(8, 5.2, 2.7)}M2.8 14a5.2 4 0 0 1 10.4 0`,
  earlier: "M10 3.5L5.5 8l4.5 4.5",
  later: "M6 3.5L10.5 8 6 12.5",
  in: "M3.5 8h9M8 3.5v9",
  out: "M3.5 8h9",
};
const SHAPES = { critical: "M8 1.8l6.7 12H1.3z", warning: "M8 1.2L14.8 8 8 14.8 1.2 8z" };
const MARKS = { critical: "M8 6.3v3.2M8 11.7v.01", warning: "M8 5v3.4M8 10.8v.01" };

const svg = (name, ...paths) => h.svg({ class: name, viewBox: "0 0 16 16", "aria-hidden": true }, paths);

export const icon = (name) => svg("icon", h.path({ d: ICONS[name] }));

// A triangle is critical, and a diamond a warning. It is solid only while it is new.
export const shape = (severity, state = "active") =>
  svg(
    classes("icon shape", severity, state),
    h.path({ d: SHAPES[severity] }),
    state === "active" && h.path({ class: "mark", d: MARKS[severity] }),
  );
