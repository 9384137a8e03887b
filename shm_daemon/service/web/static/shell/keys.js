// The keys that work on every view, and the footer that names them.

import { h } from "../core/dom.js";
import { pathTo, viewAt } from "../core/routes.js";

const KEYS = {
  f: ["Farm", () => (location.hash = pathTo())],
  i: ["Incidents", () => (location.hash = viewAt("incidents"))],
  c: ["Connections", () => (location.hash = viewAt("connections"))],
  a: ["Acknowledge the worst", () => document.getElementById("acknowledge-worst")?.click()],
  "/": ["Search", () => document.querySelector("main input[type=search]")?.focus()],
};

export const footer = () => [
  h.span("All times are UTC."),
  h.span(
    { class: "keys wide-only" },
    Object.entries(KEYS).map(([key, [text]]) => h.span(h.kbd(key), text)),
  ),
];

addEventListener("keydown", (event) => {
  const isTyping =
    event.target.matches("main :is(input[type=search], select)") || document.querySelector("dialog[open]");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key][1]();
});
