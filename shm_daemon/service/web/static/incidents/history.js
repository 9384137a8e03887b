// What has happened to incidents, and who did it.

import { saveCsv } from "../core/csv.js";
import { h } from "../core/dom.js";
import { moment, words } from "../core/format.js";
import { pathTo } from "../core/routes.js";
import { shape } from "../widgets/icons.js";
import { table } from "../widgets/layout.js";

const EVENTS = { worse: "Grew worse", returned: "Over" };

const operatorOf = (event) => ({ acknowledged: event.acknowledgement, shelved: event.shelving })[event.event];

export function historyTable(events) {
  const seen = new Map();
  return table(
    ["Time", "WEC", "Incident", "Event", "Details"],
    events.map((event) => {
      const [operator, name] = [operatorOf(event), `${event.id} ${event.event} ${event.event_time}`];
      seen.set(name, (seen.get(name) ?? 0) + 1);
      return [
        `${name} ${seen.get(name)}`,
        h.time(moment(event.event_time, true)),
        event.wec ? h.a({ href: pathTo(event.wec) }, event.wec) : "the daemon",
        h.span({ class: "with-icon" }, shape(event.severity, "shelved"), `${event.title}, ${event.severity}`),
        EVENTS[event.event] ?? words(event.event),
        operator ? `By ${operator.by}. ${operator.reason}` : event.summary,
      ];
    }),
  );
}

export const saveHistory = (events) =>
  saveCsv("incidents", [
    ["time", "wec", "incident", "title", "severity", "event", "summary", "by", "reason"],
    ...events.map((one) => [
      one.event_time,
      one.wec,
      one.id,
      one.title,
      one.severity,
      one.event,
      one.summary,
      operatorOf(one)?.by,
      operatorOf(one)?.reason,
    ]),
  ]);
