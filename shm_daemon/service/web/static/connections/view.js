// For whoever wires up a controller: what arrives, what is made of it, and what goes astray.

import { get } from "../core/api.js";
import { classes, h } from "../core/dom.js";
import { ago, count, moment, number } from "../core/format.js";
import { remember } from "../core/routes.js";
import { icon, shape } from "../widgets/icons.js";
import { button, card, heading, note, table } from "../widgets/layout.js";
import { connectionRow } from "./component.js";

const [FIRST, MOST] = [60, 1000];
const REFUSALS = 10;
const SERVICES = { daemon: "Daemon", broker: "Broker", data: "Messages", storage: "Database", influxdb: "InfluxDB" };
const STATES = { ok: "Up", down: "Down", not_configured: "Not set up" };
const DATA_STATES = { ok: "Not all refused", down: "All refused" };

function services(states, isKnown) {
  return h.section(
    { class: "card figures services-in-full", "aria-label": "Services" },
    Object.entries(SERVICES)
      .filter(([name]) => name !== "data" || states.data.state === "down")
      .map(([name, title]) => {
        const { state, detail } = states[name];
        return h.div(
          { key: name, class: "figure" },
          h.span(title),
          h.b(
            { class: classes("with-icon", state === "down" && "warning-text") },
            isKnown
              ? [
                  state === "down" ? shape("warning") : state === "ok" && icon("ok"),
                  (name === "data" ? DATA_STATES : STATES)[state],
                ]
              : "Not known",
          ),
          state === "down" && h.small(detail),
        );
      }),
  );
}

function strays({ stray_topics: topics, look_around: hindrance }) {
  const rows = topics.map(({ topic, expected, last_time: time }) => [
    topic,
    h.code(topic),
    expected ? h.code(expected) : "nothing that is configured",
    ago(time),
  ]);
  return (
    (rows.length > 0 || hindrance) &&
    card(
      {
        title: "Topics that feed nothing",
        note: "Messages arrive on these, and no component listens. Capitals count.",
        id: "strays",
      },
      rows.length > 0 && table(["Topic", "It nearly is", "Last seen"], rows),
      hindrance && note(hindrance),
    )
  );
}

function refusals(messages) {
  const rows = messages.map(({ time, topic, detail, payload }, index) => [
    index,
    h.time(moment(time, true)),
    h.code(topic),
    [detail, h.code({ class: "payload" }, payload.slice(0, 160))],
  ]);
  return (
    rows.length > 0 &&
    card(
      { title: "The newest refused messages", id: "refused" },
      table(["Time", "Topic", "Why, and how it began"], rows),
    )
  );
}

export function connectionsView(scope, { query }) {
  const filter = { wec: query.wec ?? "", limit: FIRST };
  const feed = scope.feed(() => get("api/v1/connections", filter), 3);
  const refused = scope.feed(() => get("api/v1/refused", { limit: REFUSALS }), 10);
  const set = (changes) => () => {
    Object.assign(filter, changes);
    remember("connections", { wec: filter.wec });
    feed.refresh();
  };
  return () => {
    if (!feed.value) return null;
    const { components, matching, with_problems: troubled } = feed.value;
    const tools = filter.wec && button(`Only ${filter.wec} ×`, set({ wec: "" }), { class: "small" });
    const more =
      filter.limit < MOST ? button("Show more", set({ limit: MOST })) : "To see another WEC's, go to that WEC.";
    return [
      heading(
        [],
        "Connections",
        h.p(
          { class: "lead" },
          `${count(matching, "component")}, ${troubled ? number(troubled) : "none"} with a problem`,
        ),
      ),
      h.div(
        { class: "stack" },
        services(feed.value.services, !feed.error),
        strays(feed.value),
        card(
          {
            title: "Components",
            note: "Those with a problem come first. Open one for its keys, and an example message.",
            tools,
            class: "flush",
            id: "components",
          },
          h.ul(components.map(connectionRow)),
          matching > components.length && h.p({ class: "more" }, more),
        ),
        refusals(refused.value?.messages ?? []),
      ),
    ];
  };
}
