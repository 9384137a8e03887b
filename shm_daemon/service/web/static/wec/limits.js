// Components side by side, each with its recent peaks against its limits.

import { classes, h } from "../core/dom.js";
import { inWords, number, partName, quantity, shownAs } from "../core/format.js";
import { freshness } from "../core/freshness.js";
import { pathTo } from "../core/routes.js";
import { shape } from "../widgets/icons.js";
import { card, dataState, meter, note, scrolling } from "../widgets/layout.js";

const LIMIT_AT = 0.8; // of a bar's length, which leaves room to show an overload

function cell(part, peak, alarms, isLive) {
  if (peak.value == null) return h.td({ class: "note" }, "no signal");
  const alarm = alarms.find((one) => one.component === part.name && one.kind === peak.kind && one.active);
  const severity = alarm?.state === "shelved" ? null : alarm?.severity;
  return h.td(
    { class: classes(!isLive && "note") },
    h.span(
      { class: classes("with-icon", severity && `${severity}-text`) },
      number(peak.value * shownAs(peak.unit)[0]),
      h.span({ class: "wide-only unit" }, shownAs(peak.unit)[1]),
      alarm && [shape(alarm.severity, alarm.state), h.span({ class: "unseen" }, alarm.severity)],
    ),
    meter(LIMIT_AT * peak.share, { mark: LIMIT_AT, severity }),
  );
}

// The `parts` have the same limits.
export function limitsCard(title, parts, { status, incidents, received }) {
  const alarms = incidents.flatMap((incident) => incident.alarms);
  const data = parts.map((part) => freshness([part.data_age_seconds], received));
  const rows = parts[0].peaks.map((limit, index) => ({ limit, peaks: parts.map((part) => part.peaks[index]) }));
  const isNew = parts.every((part) => !part.samples);
  const isShown = (row) => isNew || row.peaks.some((peak) => peak.value != null);
  const unchecked = rows.filter((row) => !isShown(row)).map((row) => row.limit.title.toLowerCase());
  return card(
    { title, note: "The worst value in the last 10 minutes of samples. The tick is the limit.", key: title },
    scrolling(
      title,
      h.table(
        { class: "limits" },
        h.thead(
          h.tr(
            h.td(),
            parts.map((part, i) =>
              h.th(
                { scope: "col" },
                h.a({ href: pathTo(status.id, part.name) }, partName(part.name)),
                dataState({ ...data[i], text: data[i].short }),
              ),
            ),
          ),
        ),
        h.tbody(
          rows.filter(isShown).map(({ limit, peaks }) =>
            h.tr(
              { key: limit.kind },
              h.th({ scope: "row" }, limit.title, h.small(`limit ${quantity(limit.limit, limit.unit)}`)),
              peaks.map((peak, i) => cell(parts[i], peak, alarms, data[i].live)),
            ),
          ),
        ),
      ),
    ),
    unchecked.length > 0 &&
      note(
        `No signal comes for ${inWords(unchecked)}, so ${unchecked.length > 1 ? "those limits are" : "that limit is"} not checked.`,
      ),
  );
}
