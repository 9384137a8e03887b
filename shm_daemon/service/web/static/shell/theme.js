// Light or dark: as the device is set, until the operator chooses the other.

import { h, redraw } from "../core/dom.js";
import { icon } from "../widgets/icons.js";

const device = matchMedia("(prefers-color-scheme: dark)");
const ofDevice = () => (device.matches ? "dark" : "light");
const root = document.documentElement;

function apply() {
  root.dataset.theme = localStorage.getItem("theme") ?? ofDevice();
  dispatchEvent(new Event("theme"));
  redraw();
}

export function themeButton() {
  const other = root.dataset.theme === "dark" ? "light" : "dark";
  const choose = () => {
    if (other === ofDevice()) localStorage.removeItem("theme");
    else localStorage.setItem("theme", other);
    apply();
  };
  const label = `Use the ${other} theme`;
  return h.button({ class: "tool", "aria-label": label, title: label, onclick: choose }, icon(other));
}

device.addEventListener("change", apply);
apply();
