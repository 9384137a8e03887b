// All incidents, open or past, with filters, and answers to many at once.

import { get } from "../core/api.js";
import { h, redraw } from "../core/dom.js";
import { count } from "../core/format.js";
import { remember } from "../core/routes.js";
import { button, choices, empty, heading, search, select } from "../widgets/layout.js";
import { acknowledge, shelve, unshelve } from "./actions.js";
import { historyTable, saveHistory } from "./history.js";
import { fullRow, incidentList } from "./row.js";

const [FIRST, MOST] = [100, 1000];
const SEVERITIES = { "": "Any severity", critical: "Critical", warning: "Warning" };
const STATES = { "": "Any state", unacknowledged: "Unacknowledged", acknowledged: "Acknowledged", shelved: "Shelved" };

export function incidentsView(scope, { query }) {
  const filter = { show: "", wec: "", text: "", severity: "", state: "", ...query };
  const chosen = new Set();
  let limit = FIRST;
  const feed = scope.feed(() => {
    const { show, wec, text, severity, state } = filter;
    feed.seconds = show ? 10 : 2;
    return get(show ? "api/v1/incidents/history" : "api/v1/incidents", { wec, text, severity, state, limit });
  });

  function set(changes) {
    Object.assign(filter, changes);
    chosen.clear();
    remember("incidents", filter);
    feed.refresh();
    redraw();
  }

  function checkbox(label, incidents) {
    const checked = incidents.every((one) => chosen.has(one.id));
    const onchange = () => {
      incidents.forEach((one) => (checked ? chosen.delete(one.id) : chosen.add(one.id)));
      redraw();
    };
    return h.input({ type: "checkbox", "aria-label": label, checked, onchange });
  }

  function bulk(incidents, matching) {
    const picked = incidents.filter((one) => chosen.has(one.id));
    const act = (text, action, targets) =>
      button(text, async () => (await action(targets)) && set({}), { disabled: !targets.length });
    const shelved = picked.filter((one) => one.shelving);
    return h.div(
      { class: "bulk" },
      h.label(
        { class: "choice" },
        checkbox("Select all shown", incidents),
        picked.length
          ? `${picked.length} of ${matching} selected`
          : `${count(matching, "incident")}, the most urgent first`,
      ),
      h.div(
        { class: "row" },
        shelved.length > 0 && act("Unshelve selected", unshelve, shelved),
        act("Shelve selected", shelve, picked),
        act("Acknowledge selected", acknowledge, picked),
      ),
    );
  }

  function more(isCut) {
    const showMore = () => {
      limit = MOST;
      feed.refresh();
    };
    return (
      isCut &&
      h.p(
        { class: "more" },
        limit < MOST ? button("Show more", showMore) : `These are the first ${MOST}. Filter to see others.`,
      )
    );
  }

  function results({ incidents, matching, events }) {
    const none = empty(
      Object.entries(filter).some(([name, value]) => value && name !== "show")
        ? "Nothing matches these filters."
        : "No incident is on record here.",
    );
    if (events) return events.length ? [historyTable(events), more(events.length === limit)] : none;
    const row = (one) => fullRow(one, checkbox(`Select ${one.title} on ${one.wec ?? "the daemon"}`, [one]));
    return incidents.length
      ? [bulk(incidents, matching), incidentList(incidents, row), more(matching > incidents.length)]
      : none;
  }

  const menu = (label, name, options) =>
    select(
      { "aria-label": label, value: filter[name], onchange: (event) => set({ [name]: event.target.value }) },
      options,
    );

  return () => [
    heading(
      [],
      "Incidents",
      choices("Which", { "": "Open", history: "History" }, filter.show, (show) => set({ show })),
    ),
    h.div(
      { class: "row filters" },
      search("Search WEC or cause", filter.text, (text) => set({ text })),
      menu("Severity", "severity", SEVERITIES),
      menu("State", "state", STATES),
      filter.wec && button(`Only ${filter.wec} ×`, () => set({ wec: "" })),
      feed.value?.events?.length > 0 && button("Export CSV", () => saveHistory(feed.value.events)),
    ),
    feed.value &&
      h.section(
        { class: "card flush" },
        h.h2({ class: "unseen" }, filter.show ? "History" : "Open incidents"),
        results(feed.value),
      ),
  ];
}
