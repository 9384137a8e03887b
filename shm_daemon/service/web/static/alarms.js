// The list of alarms, and the dialog that acknowledges or shelves them.

import { post } from "./api.js";
import { el, link } from "./dom.js";
import { moment } from "./format.js";

const SYMBOLS = { critical: "▲", warning: "◆" };
const STATES = { active: "active", acknowledged: "active, acknowledged", returned: "returned, not acknowledged", shelved: "shelved" };
const dialog = document.getElementById("action");
const form = dialog.querySelector("form");
const part = (name) => document.getElementById(`action-${name}`);

export const badge = (severity, text) => el("span", { class: severity }, `${SYMBOLS[severity]} ${text}`);

export function alarmSummary(counts) {
  if (counts.critical) return badge("critical", `${counts.critical} critical`);
  if (counts.warning) return badge("warning", `${counts.warning} warning`);
  return counts.unacknowledged ? `○ ${counts.unacknowledged} to acknowledge` : "✓ No alarms";
}

export const countAlarms = (alarms) => ({
  critical: alarms.filter((alarm) => alarm.active && alarm.severity === "critical").length,
  warning: alarms.filter((alarm) => alarm.active && alarm.severity === "warning").length,
  unacknowledged: alarms.filter((alarm) => !alarm.acknowledged).length,
});

// `onWaveform` shows a waveform in place. Without it, the alarm links to its component.
export function alarmList(alarms, onWaveform) {
  if (!alarms.length) return el("p", null, "✓ No alarms.");
  const rank = (alarm) => 2 * Object.keys(STATES).indexOf(alarm.state) + (alarm.severity === "warning");
  const open = alarms.filter((alarm) => !alarm.acknowledged);
  const oneWec = new Set(open.map((alarm) => alarm.wec)).size === 1;
  return [
    open.length > 1 && oneWec && el("p", null, el("button", { onclick: () => ask("Acknowledge", open) }, `Acknowledge all ${open.length}`)),
    [...alarms].sort((a, b) => rank(a) - rank(b)).map((alarm) => alarmRow(alarm, onWaveform)),
  ];
}

function alarmRow(alarm, onWaveform) {
  const { acknowledgement, shelving } = alarm;
  const violation = alarm.peak_time && alarm.limit != null && alarm.severity === "critical";
  const button = (text, onclick) => el("button", { onclick }, text);
  return el("div", { class: "alarm", "data-alarm": `${alarm.component} ${alarm.kind}` },
    el("div", null,
      badge(alarm.severity, alarm.severity), ` · ${STATES[alarm.state]} · `, el("small", null, `since ${moment(alarm.time)}`),
      el("p", null, alarm.message),
      acknowledgement && el("p", { class: "faint" }, `Acknowledged by ${acknowledgement.by}. ${acknowledgement.reason}`),
      shelving && el("p", { class: "faint" }, `Shelved by ${shelving.by} until ${moment(shelving.until)}. ${shelving.reason}`)),
    el("div", { class: "buttons" },
      violation && onWaveform && button("Waveform", () => onWaveform(alarm)),
      !alarm.acknowledged && button("Acknowledge", () => ask("Acknowledge", [alarm])),
      button(shelving ? "Unshelve" : "Shelve", () => ask(shelving ? "Unshelve" : "Shelve", [alarm]))),
    !onWaveform && alarm.component.includes("/") && link("Open", alarm.wec, alarm.component));
}

function ask(action, alarms) {
  part("title").textContent = action;
  part("subject").textContent = alarms.length > 1 ? `${alarms.length} alarms of ${alarms[0].wec}` : alarms[0].message;
  part("error").textContent = "";
  part("duration").hidden = action !== "Shelve";
  form.reason.value = "";
  form.reason.required = action !== "Acknowledge";
  form.by.value = localStorage.getItem("name") ?? "";
  form.token.value = sessionStorage.getItem("token") ?? "";
  form.onsubmit = (event) => {
    event.preventDefault();
    submit(action, alarms).catch((error) => (part("error").textContent = error.message));
  };
  dialog.showModal();
}

async function submit(action, alarms) {
  const route = action === "Acknowledge" ? "acknowledge" : "shelve";
  const extra = route === "shelve" ? { seconds: action === "Shelve" ? Number(form.seconds.value) : 0 } : {};
  const distinct = new Map(alarms.map(({ wec, component, kind }) => [`${component} ${kind}`, { wec, component, kind }]));
  for (const target of distinct.values()) {
    await post(`api/v1/alarms/${route}`, { ...target, by: form.by.value, reason: form.reason.value, ...extra }, form.token.value.trim());
  }
  localStorage.setItem("name", form.by.value);
  sessionStorage.setItem("token", form.token.value);
  dialog.close();
  dispatchEvent(new Event("refresh"));
}

part("cancel").onclick = () => dialog.close();
