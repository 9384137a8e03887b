// The life that each component has used, against its budget.

import { h } from "../core/dom.js";
import { partName, percent } from "../core/format.js";
import { pathTo } from "../core/routes.js";
import { card, meter, note } from "../widgets/layout.js";
import { legend } from "../widgets/overlays.js";

const FURTHEST = 2; // budgets. A forecast beyond that runs off the bar.

export function budgetCard({ status, parts, accepted_risk: risk }) {
  const scale =
    1.05 *
    Math.max(...parts.flatMap((part) => [part.used, part.budget, Math.min(part.expected, FURTHEST * part.budget)]));
  const share = (value) => (value == null ? null : value / scale);
  const row = ({ name, used, budget, expected }) =>
    h.li(
      { key: name },
      h.a({ href: pathTo(status.id, name) }, partName(name)),
      h.span(h.b(percent(used, 2)), h.span({ class: "note" }, ` of a budget of ${percent(budget, 2)}`)),
      meter(share(used), { mark: share(budget), ahead: share(expected), severity: used > budget && "warning" }),
    );
  return card(
    { title: "Life used against the budget", note: "In per cent of each part's rated life." },
    h.ul({ class: "budgets" }, parts.map(row)),
    legend([
      ["used", "Used"],
      parts.some((part) => part.expected != null) && [
        "ahead",
        `Expected at the planned service${status.provisional ? " (provisional)" : ""}`,
      ],
      ["limit", "Budget"],
    ]),
    status.screws.length > 1 &&
      note(
        `The power take-off fails with its first screw, so the screws share one budget: a ${percent(risk)} chance of that.`,
      ),
  );
}
