// One incident in a list.

import { correctSuspectTime } from "../component/correcting.js";
import { classes, h } from "../core/dom.js";
import { ago, count, isPart, moment, partName, partNames, quantity, words } from "../core/format.js";
import { pathTo, viewAt } from "../core/routes.js";
import { shape } from "../widgets/icons.js";
import { button } from "../widgets/layout.js";
import { acknowledge, shelve, unshelve } from "./actions.js";
import { hasWaveform, showWaveform } from "./waveform.js";

export const STATES = {
  active: "new",
  acknowledged: "acknowledged",
  returned: "over, not acknowledged",
  shelved: "shelved",
};
const SENSOR_KINDS = ["sensor_fault", "flat_line"];
const WIRING_KINDS = ["no_data", "implausible_value"];

export const standing = ({ severity, state }) =>
  h.span({ class: classes("standing", severity, state) }, h.b(words(severity)), `, ${STATES[state]}`);

const against = ({ peak, limit, unit }) => [
  h.b(quantity(peak, unit, 4)),
  ` against a limit of ${quantity(limit, unit, 4)}`,
];
const waits = (incident) => ["active", "returned"].includes(incident.state);
const nameOf = (incident) => `${incident.title} on ${incident.wec ?? "the daemon"}`;
const action = (text, act, incident) =>
  button(text, () => act([incident]), { "aria-label": `${text}: ${nameOf(incident)}` });

function frame(incident, before, body, actions, after) {
  const { id, wec, title, severity, state, components, time } = incident;
  const parts = partNames(components);
  return h.li(
    { key: id, class: classes("incident", severity, state), "data-incident": id },
    before,
    shape(severity, state),
    h.div(
      { class: "what" },
      h.h3(title, " ", wec ? h.a({ href: pathTo(wec) }, wec) : h.span("the daemon")),
      h.p(
        { class: "note meta" },
        standing(incident),
        parts && ` · ${parts}`,
        " · ",
        h.time({ title: `${moment(time, true)} UTC` }, ago(time)),
      ),
      body,
    ),
    h.div({ class: "row actions" }, actions),
    after,
  );
}

// Of a limit, the figure is enough here.
const gist = ({ summary, alarms: [worst] }) => (worst.limit == null ? summary : against(worst));

export const briefRow = (incident) =>
  frame(
    incident,
    null,
    h.p({ class: "summary" }, gist(incident)),
    waits(incident) && action("Acknowledge", acknowledge, incident),
  );

export function fullRow(incident, checkbox) {
  const { wec, summary, advice, acknowledgement: seen, shelving, alarms } = incident;
  const doubted = alarms.find((alarm) => SENSOR_KINDS.includes(alarm.kind));
  const recorded = alarms.find(hasWaveform);
  const body = [
    h.p({ class: "summary" }, summary, " ", h.span({ class: "advice" }, advice)),
    seen && h.p({ class: "note" }, `Acknowledged by ${seen.by} on ${moment(seen.time)}. ${seen.reason}`),
    shelving && h.p({ class: "note" }, `Shelved by ${shelving.by} until ${moment(shelving.until)}. ${shelving.reason}`),
  ];
  return frame(
    incident,
    checkbox,
    body,
    [
      doubted && button("Correct…", () => correctSuspectTime(wec, doubted.component)),
      alarms.some((alarm) => WIRING_KINDS.includes(alarm.kind)) &&
        h.a({ class: "button", href: viewAt("connections", { wec }) }, "Connections"),
      recorded && button("Waveform", () => showWaveform(recorded)),
      shelving ? action("Unshelve", unshelve, incident) : action("Shelve", shelve, incident),
      waits(incident) && action("Acknowledge", acknowledge, incident),
    ],
    alarms.length > 1 && h.details(h.summary(count(alarms.length, "alarm")), h.ul(alarms.map(alarmLine))),
  );
}

function alarmLine(alarm) {
  const { wec, component, kind, severity, state, limit, detail } = alarm;
  return h.li(
    shape(severity, state),
    h.span(
      isPart(component) ? h.a({ href: pathTo(wec, component) }, partName(component)) : partName(component),
      ` · ${words(kind)}: `,
      limit == null ? detail : against(alarm),
      " · ",
      standing(alarm),
    ),
    hasWaveform(alarm) && button("Waveform", () => showWaveform(alarm), { class: "small" }),
  );
}

// For a view whose own incidents need no heading to be known for what they are.
export const incidentCard = (incidents) =>
  incidents.length > 0 &&
  h.section({ class: "card flush open" }, h.h2({ class: "unseen" }, "Incidents"), incidentList(incidents));

export const incidentList = (incidents, row = (incident) => fullRow(incident)) =>
  h.ul({ class: "incidents" }, incidents.map(row));
