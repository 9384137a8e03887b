// Dialogs, and the line that says what came of one.

import { h, render } from "../core/dom.js";
import { button, notice } from "./layout.js";

const TOAST_MS = 8000;
let toastTimer;

export function toast(text) {
  const node = document.getElementById("toast");
  node.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (node.textContent = ""), TOAST_MS);
}

export const field = (label, input, hint) =>
  h.div({ class: "field" }, h.label(h.span(label), input), hint && h.small(hint));

// `content` is given the dialog, and a function that draws it again. The promise gives what it was closed with.
export function openDialog(title, content, className = "") {
  const dialog = Object.assign(document.createElement("dialog"), { className, ariaLabel: title });
  const draw = () => render(dialog, h.h2(title), content(dialog, draw));
  draw();
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue);
    };
  });
}

// A double click or a held Enter must not confirm a second step that nobody has read.
function onceOnly(event) {
  if ((event.repeat && event.key === "Enter") || (event.detail > 1 && event.target.matches("button")))
    event.preventDefault();
}

// `body`, `confirm` and `submit` are given the fields' values. The form stays open if `submit` throws or gives false.
// The promise tells whether it was completed.
export async function formDialog({ title, body, confirm, submit, values = {} }) {
  let [problem, isBusy] = [null, false];
  const outcome = await openDialog(title, (dialog, draw) => {
    const read = (event) => (values = Object.fromEntries(new FormData(event.currentTarget)));
    const oninput = (event) => {
      read(event);
      problem = null;
      draw();
    };
    const onsubmit = async (event) => {
      event.preventDefault();
      if (isBusy) return;
      [problem, isBusy] = [null, true];
      try {
        if ((await submit(read(event))) !== false) dialog.close("done");
      } catch (error) {
        problem = error.message;
      }
      isBusy = false;
      draw();
    };
    return h.form(
      { oninput, onsubmit, onclick: onceOnly, onkeydown: onceOnly },
      body(values),
      h.div({ role: "alert" }, problem && notice("warning", problem)),
      h.div(
        { class: "row end" },
        button("Cancel", () => dialog.close()),
        h.button({ class: "primary" }, confirm(values)),
      ),
    );
  });
  return outcome === "done";
}
