// Words for a WEC's latest service date, and for how the plan stands against it.

import { h } from "../core/dom.js";
import { YEAR, day, duration, epoch } from "../core/format.js";
import { shape } from "../widgets/icons.js";

export function serviceDate({ latest_service_time: time, latest_service_seconds: seconds }) {
  if (seconds == null) return "Not known yet";
  return seconds === 0 ? "Now" : seconds > 100 * YEAR ? "Over 100 years off" : day(time);
}

// Seconds by which the planned service comes too late. They are below zero if it is in time, and null if unknown.
export const lateness = ({ latest_service_time: latest, next_service_time: planned }) =>
  latest && planned ? epoch(planned) - epoch(latest) : null;

export function planVerdict(wec) {
  const late = lateness(wec);
  const warn = (text) => h.span({ class: "with-icon warning-text" }, shape("warning", "acknowledged"), text);
  if (wec.next_service_time && epoch(wec.next_service_time) < Date.now() / 1000) return warn("Overdue");
  if (late == null) return wec.next_service_time ? "Not judged yet" : "None is set";
  if (late <= 0) return wec.provisional ? "Seems in time" : "In time";
  // A provisional date is no ground for a colour. The daemon raises an incident once it has seen enough.
  return wec.provisional ? "May be too late" : warn(`${duration(late)} too late`);
}
