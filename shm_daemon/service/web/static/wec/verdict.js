// One sentence that gives a WEC's state, and what to do.

import { count, day, partNames } from "../core/format.js";
import { lateness, serviceDate } from "./service.js";

const continuing = (sentence) => sentence.replace(/^[A-Z](?![A-Z])/, (first) => first.toLowerCase());

// `incidents` are its open ones, the most urgent first.
export function verdict(status, incidents, data) {
  const worst = incidents.find((one) => one.state !== "shelved");
  if (worst) {
    const parts = partNames(worst.components);
    return {
      incident: worst,
      text: `${worst.title}${parts && ` on ${parts}`}${worst.active ? "" : ", now over"}: ${continuing(worst.advice)}`,
    };
  }
  return { text: withoutIncident(status, incidents.length, data) };
}

function withoutIncident(status, shelved, data) {
  if (status.operating_state === "out_of_service")
    return "Out of service: nothing needs doing until it is back at work.";
  if (data.age == null) return "No sample has arrived yet: see under Connections what the daemon is waiting for.";
  if (!data.live) return "Its data is not all fresh, so its state is not known: check its connections.";
  if (shelved) return `${count(shelved, "incident is", "incidents are")} shelved, and nothing else needs doing.`;
  if (lateness(status) > 0) {
    if (status.provisional)
      return "Within its limits, but so far it wears too fast for the planned service: watch the date as the forecast firms up.";
    return `Within its limits, but it wears too fast for the plan: service it ${status.latest_service_seconds ? `by ${serviceDate(status)}` : "now"}.`;
  }
  const isSure = lateness(status) != null && !status.provisional;
  return `Running within its limits: nothing needs doing ${isSure ? `before the service on ${day(status.next_service_time)}` : "now"}.`;
}
