// The pieces that views are made of.

import { classes, h } from "../core/dom.js";
import { icon, shape } from "./icons.js";

export const card = ({ title, note, tools, ...props }, ...children) =>
  h.section(
    { ...props, class: classes("card", props.class) },
    h.header(h.div(h.h2(title), note && h.p({ class: "note" }, note)), tools && h.div({ class: "row" }, tools)),
    children,
  );

// `trail` has the text and the address of each view above this one.
export const heading = (trail, title, ...beside) =>
  h.div(
    { class: "heading" },
    trail.length > 0 &&
      h.nav(
        { "aria-label": "Where you are" },
        trail.map(([text, href]) => h.a({ href }, text)),
      ),
    h.h1(title),
    beside,
  );

export const figure = (label, value, ...notes) =>
  h.div(
    { class: "figure", "data-figure": label },
    h.span(label),
    h.b(value),
    notes.map((note) => note && h.small(note)),
  );

export const facts = (...rows) =>
  h.dl(
    { class: "facts" },
    rows.map((row) => row && h.div(h.dt(row[0]), h.dd(row[1]))),
  );

// On a phone, each row becomes a block whose cells carry their headings. A row is its key, and then its cells.
export const table = (headings, rows) =>
  h.table(
    { class: "list" },
    h.thead(h.tr(headings.map((text) => h.th({ scope: "col" }, text)))),
    h.tbody(
      rows.map(([key, ...cells]) =>
        h.tr(
          { key },
          cells.map((cell, i) => h.td({ "data-label": headings[i] }, h.div(cell))),
        ),
      ),
    ),
  );

export const scrolling = (label, ...children) =>
  h.div({ class: "scrolling", tabindex: 0, role: "group", "aria-label": label }, children);
export const empty = (...text) => h.p({ class: "empty" }, text);
export const note = (...text) => h.p({ class: "note" }, text);
export const notice = (severity, ...text) =>
  h.div({ class: classes("notice", severity) }, severity ? shape(severity) : icon("stale"), h.p(text));
export const button = (text, onclick, props) => h.button({ type: "button", onclick, ...props }, text);
export const provisional = () =>
  h.span({ class: "tag", title: "It rests on too little data yet, and may change a lot." }, "provisional");
export const dataState = ({ live, text }) =>
  h.span({ class: classes("data-state", !live && "stale") }, icon(live ? "live" : "stale"), text);

// `options` maps each value to its text.
export const choices = (label, options, chosen, choose) =>
  h.div(
    { class: "choices", role: "group", "aria-label": label },
    Object.entries(options).map(([value, text]) =>
      button(text, () => choose(value), { "aria-pressed": value === chosen }),
    ),
  );

export const select = (props, options) =>
  h.select(
    props,
    Object.entries(options).map(([value, text]) => h.option({ value }, text)),
  );

export const search = (label, value, change) =>
  h.input({
    type: "search",
    "aria-label": label,
    placeholder: label,
    value,
    oninput: (event) => change(event.target.value),
  });

// A bar for the eye, whose figures stand beside it. All shares are of its whole length.
export function meter(share, { mark, ahead, severity } = {}) {
  const within = (value) => Math.min(1, Math.max(0, value ?? 0)).toFixed(4);
  return h.span(
    { class: classes("meter", severity), "aria-hidden": true },
    ahead != null && h.span({ class: "ahead", "--share": within(ahead) }),
    h.span({ class: "done", "--share": within(share) }),
    mark != null && h.span({ class: "limit", "--share": within(mark) }),
  );
}
