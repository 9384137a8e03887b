// Makes a correction, or undoes one. Nothing changes until the operator has seen what it would do.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { HOUR, iso, moment, partName, percent } from "../core/format.js";
import { change, ensureSignedIn } from "../shell/session.js";
import { field, formDialog, toast } from "../widgets/dialog.js";
import { note, select, table } from "../widgets/layout.js";

const ACTIONS = {
  exclude: ["The samples are useless", "They no longer count, and the wear of that time is estimated."],
  force_factor: [
    "The force or load was wrong by a factor",
    "The loads are scaled, so start exactly where the fault did.",
  ],
  speed_factor: ["The speed was wrong by a factor", "The revolutions and their wear are scaled."],
  confirm: ["The samples were right", "The doubt ends, and they count as measured."],
  out_of_service: [
    "The WEC was out of service",
    "That time gets no estimate, and the forecast learns nothing from it.",
  ],
};

function preview({ start_time: start, end_time: end, effects, notes }) {
  const effect = (one, index) => [
    index,
    `${partName(one.component)}${one.serial ? `, ${one.serial}` : ""}`,
    percent(one.damage_before, 4),
    [h.b(percent(one.damage_after, 4)), one.uncertainty > 0 && ` ± ${percent(one.uncertainty, 2)}`],
    `${one.damage_after > one.damage_before ? "+" : ""}${percent(one.damage_after - one.damage_before, 2)}`,
  ];
  return h.div(
    { class: "preview", id: "preview" },
    h.h3("Preview: nothing has changed yet"),
    note(`From ${moment(start, true)} to ${moment(end, true)}.`),
    table(["Part", "Measured life used", "Afterwards", "Change"], effects.map(effect)),
    notes.map((text) => note(text)),
  );
}

// The first press shows a dry run. The second applies it, unless a field has changed since.
async function withPreview({ title, verb, path, fields, request, values, done }) {
  let shown = null;
  const isShown = (values) => shown?.request === JSON.stringify(request(values));
  return (
    (await ensureSignedIn()) &&
    formDialog({
      title,
      values,
      body: (values) => [fields(values), h.div({ "aria-live": "polite" }, isShown(values) && preview(shown.outcome))],
      confirm: (values) => (isShown(values) ? verb : "Preview"),
      async submit(values) {
        const applies = isShown(values);
        const outcome = await change(path, { ...request(values), dry_run: !applies });
        if (applies) toast(done(outcome));
        shown = { request: JSON.stringify(request(values)), outcome };
        return applies;
      },
    })
  );
}

const reason = (required) =>
  field("Reason", h.input({ name: "reason", required, maxlength: 1000, autocomplete: "off" }));

export function correct({ wec, component }, start, end) {
  const offered = Object.entries(ACTIONS).filter(
    ([action]) => action !== "speed_factor" || component.startsWith("screw/"),
  );
  const time = (label, name, value) =>
    field(label, h.input({ name, value, required: true, spellcheck: "false", autocomplete: "off" }));
  return withPreview({
    title: `Correct ${wec}, ${partName(component)}`,
    verb: "Apply the correction",
    path: "api/v1/corrections",
    values: { action: "exclude" },
    fields: ({ action }) => [
      field(
        "What was the matter?",
        select({ name: "action" }, Object.fromEntries(offered.map(([name, [text]]) => [name, text]))),
        ACTIONS[action][1],
      ),
      action.endsWith("_factor") &&
        field(
          "Factor",
          h.input({ name: "factor", type: "number", step: "any", min: 1e-6, max: 1e6, required: true }),
          "The true value over the measured one.",
        ),
      h.div({ class: "halves" }, time("From", "start_time", start), time("To", "end_time", end)),
      reason(true),
    ],
    request: ({ factor, ...values }) => ({
      wec,
      component,
      ...values,
      ...(values.action.endsWith("_factor") && { factor: Number(factor) }),
    }),
    done: ({ id }) => `Correction ${id} is on record. You can undo it under Corrections.`,
  });
}

// Starts from the newest suspect time that nobody has ruled on, or else from the last hour.
export async function correctSuspectTime(wec, component) {
  const { suspect_periods: periods = [] } = await get("api/v1/corrections", { wec }).catch(() => ({}));
  const period = periods.findLast((one) => one.component === component);
  const now = Date.now() / 1000;
  return correct({ wec, component }, period?.start_time ?? iso(now - HOUR), period?.end_time ?? iso(now));
}

export const undo = ({ id, wec }) =>
  withPreview({
    title: `Undo correction ${id}`,
    verb: "Undo it",
    path: "api/v1/corrections/undo",
    fields: () => reason(false),
    request: (values) => ({ id, wec, ...values }),
    done: () => `Correction ${id} is undone.`,
  });
