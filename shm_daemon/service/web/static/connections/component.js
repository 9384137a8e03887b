// What arrives for one component, and what to send to it.

import { classes, h } from "../core/dom.js";
import { count, duration, moment, number, partName, words } from "../core/format.js";
import { toast } from "../widgets/dialog.js";
import { icon, shape } from "../widgets/icons.js";
import { button, facts, note } from "../widgets/layout.js";

const STATES = { receiving: "Receiving", refused: "Refused", silent: "Silent", waiting: "Waiting" };
const held = new Map(); // An example's stamp changes with each answer. One that is being read must hold still.

const codes = (names) => (names.length ? names.map((name) => [h.code(name), " "]) : "none");

function rate(perSecond) {
  if (!perSecond) return "no rate yet";
  return perSecond >= 0.95 ? `${number(perSecond, 2)} a second` : `one in ${duration(1 / perSecond)}`;
}

// The clipboard is open only to a secure page, so elsewhere the text is selected and copied in the older way.
async function copy(node) {
  getSelection().selectAllChildren(node);
  const copied = await navigator.clipboard?.writeText(node.textContent).then(
    () => true,
    () => false,
  );
  toast(copied || document.execCommand("copy") ? "Copied." : "It is selected. Copy it with your keyboard.");
}

const copyable = (what, text) =>
  h.div(
    { class: "copyable" },
    h.pre(text),
    button("Copy", (event) => copy(event.currentTarget.previousSibling), {
      class: "small",
      "aria-label": `Copy the ${what}`,
    }),
  );

export function connectionRow(one) {
  const { wec, component, state, keys_ignored: ignored, last_refusal: refusal, last_message_age_seconds: age } = one;
  // The broker's absence is told once, above the list.
  const problems = one.problems.filter((problem) => problem.kind !== "broker");
  const isCutOff = problems.length < one.problems.length;
  const key = `${wec} ${component}`;
  const examples = held.get(key) ?? one.examples;
  const ontoggle = (event) => (event.target.open ? held.set(key, one.examples) : held.delete(key));
  return h.li(
    { key, class: classes("connection", problems.length > 0 && "troubled"), "data-connection": key },
    h.details(
      { ontoggle },
      h.summary(
        problems.length ? shape("warning") : icon(state === "receiving" && !isCutOff ? "ok" : "stale"),
        h.b(`${wec}, ${partName(component)}`),
        h.span(isCutOff ? "Cut off" : STATES[state]),
        h.span({ class: "note" }, age == null ? "no message yet" : `last message ${duration(age)} ago`),
        h.span({ class: "note" }, age != null && rate(one.messages_per_second)),
        h.span(
          { class: "note wide-only" },
          age != null &&
            `${count(one.keys_read.length, "key")} read${ignored.length ? `, ${ignored.length} ignored` : ""}`,
        ),
        problems.map(({ text }) => h.span({ class: "problem" }, text)),
      ),
      h.div(
        { class: "halves" },
        facts(
          ["Listens on", codes(one.topics)],
          ["Keys read", codes(one.keys_read)],
          ["Keys ignored", codes(ignored.map((entry) => entry.key))],
          ["Limits with no signal", one.limits_without_signal.map(words).join(", ") || "none"],
          [
            "Messages refused",
            refusal ? `${number(one.refused)}, the last on ${moment(refusal.time, true)}: ${refusal.detail}` : "none",
          ],
        ),
        examples.length > 0 &&
          h.div(
            examples.map(({ topic, payload }) => [
              h.h3("An example message"),
              copyable("topic", topic),
              copyable("message", payload),
            ]),
            note("If you publish it, it counts as a real sample."),
          ),
      ),
    ),
  );
}
