// Acknowledges and shelves incidents, one or many. Each promise tells whether that was done.

import { h } from "../core/dom.js";
import { DAY, HOUR, count } from "../core/format.js";
import { change, ensureSignedIn } from "../shell/session.js";
import { field, formDialog, toast } from "../widgets/dialog.js";
import { shape } from "../widgets/icons.js";
import { select } from "../widgets/layout.js";

const NAMED = 4;
const SHELVING_TIMES = { [HOUR]: "1 hour", [8 * HOUR]: "8 hours", [DAY]: "1 day", [7 * DAY]: "7 days" };

const reason = (required) =>
  field(
    required ? "Reason" : "Note (optional)",
    h.input({ name: "reason", required, maxlength: 1000, autocomplete: "off" }),
  );

function subjects(incidents) {
  const rest = incidents.slice(NAMED);
  const critical = rest.filter((one) => one.severity === "critical").length;
  return h.ul(
    { class: "subjects" },
    incidents
      .slice(0, NAMED)
      .map((one) =>
        h.li(
          shape(one.severity, one.state),
          h.span(h.b(`${one.title} on ${one.wec ?? "the daemon"}`), incidents.length === 1 && h.small(one.summary)),
        ),
      ),
    rest.length > 0 && h.li(`and ${rest.length} more, of which ${critical} critical`),
  );
}

async function ask(incidents, verb, past, route, fields, fixed) {
  // The revision is the one that was on the screen, so nothing that came since is answered unseen.
  const shown = incidents.map(({ id, revision }) => ({ id, revision }));
  return (
    (await ensureSignedIn()) &&
    formDialog({
      title: `${verb} ${incidents.length > 1 ? count(incidents.length, "incident") : "the incident"}`,
      confirm: () => verb,
      body: () => [subjects(incidents), fields],
      async submit({ reason, seconds }) {
        const { done, changed, closed } = await change(`api/v1/incidents/${route}`, {
          incidents: shown,
          reason,
          ...(seconds && { seconds: Number(seconds) }),
          ...fixed,
        });
        toast(
          [
            done.length > 0 && `${count(done.length, "incident")} ${past}.`,
            changed.length > 0 && `${count(changed.length, "has", "have")} news since you looked, so look again.`,
            closed.length > 0 && `${count(closed.length, "was", "were")} closed already.`,
          ]
            .filter(Boolean)
            .join(" "),
        );
      },
    })
  );
}

export const acknowledge = (incidents) => ask(incidents, "Acknowledge", "acknowledged", "acknowledge", reason(false));
export const unshelve = (incidents) => ask(incidents, "Unshelve", "unshelved", "shelve", reason(true), { seconds: 0 });
export const shelve = (incidents) =>
  ask(incidents, "Shelve", "shelved", "shelve", [
    reason(true),
    field("For", select({ name: "seconds" }, SHELVING_TIMES), "Until then it calls nobody."),
  ]);
