// A tile for each WEC. While all fit on a screen they keep their places. In a larger farm the most urgent come first.

import { classes, h, redraw } from "../core/dom.js";
import { count, inOrder, lifeUsed, number, words } from "../core/format.js";
import { pathTo } from "../core/routes.js";
import { STATES, standing } from "../incidents/row.js";
import { serviceDate } from "../wec/service.js";
import { icon, shape } from "../widgets/icons.js";
import { button, card, dataState, empty, facts, meter, provisional, search } from "../widgets/layout.js";

const ROOMY = 9; // So few WECs have room for their figures.
const SCREENFUL = 60;

// Incidents by their rank, then WECs whose state is not known, then the rest.
function urgency({ worst, data, in_service }) {
  if (worst && worst.state !== "shelved") return worst.rank;
  return Number.MAX_SAFE_INTEGER - Number(in_service && !data.live);
}

const link = (wec, props, ...children) =>
  h.li(
    { key: wec.id },
    h.a(
      {
        href: pathTo(wec.id),
        ...props,
        class: classes("tile", wec.worst?.severity, wec.worst?.state, !wec.data.live && "stale"),
      },
      children,
    ),
  );

function smallTile(wec) {
  const { id, worst, data, in_service, used } = wec;
  const state = in_service ? data.short : "Out of service";
  const title = [
    id,
    worst && `${worst.title} (${worst.severity}, ${STATES[worst.state]})`,
    in_service ? data.text : "Out of service",
    `${lifeUsed(used)} of the life used`,
  ];
  return link(
    wec,
    { title: title.filter(Boolean).join("\n") },
    h.span({ class: "name" }, h.b(id), worst ? shape(worst.severity, worst.state) : !data.live && icon("stale")),
    h.span(
      { class: "state" },
      worst ? worst.title : state,
      worst && h.span({ class: "unseen" }, `, ${words(worst.severity)}, ${STATES[worst.state]}`),
    ),
    meter(used),
  );
}

function roomyTile(wec) {
  const { id, worst, data, in_service, used, hs_m: hs } = wec;
  return link(
    wec,
    null,
    h.span({ class: "name" }, h.b(id), dataState(data)),
    h.span(
      { class: "state" },
      worst
        ? [
            h.span({ class: "with-icon" }, shape(worst.severity, worst.state), worst.title),
            h.small(standing(worst), worst.others > 0 && ` · ${worst.others} more`),
          ]
        : [
            in_service ? (data.live ? "Running normally" : "State not known") : "Out of service",
            h.small("No incidents"),
          ],
    ),
    facts(
      ["Waves", hs == null ? "not reported" : `${number(hs, 2)} m`],
      ["Service by", [wec.provisional && wec.latest_service_time && provisional(), " ", serviceDate(wec)]],
      ["Life used", lifeUsed(used)],
    ),
    meter(used),
  );
}

const key = () =>
  h.ul(
    { class: "legend" },
    [
      ["critical", "active", "Critical"],
      ["warning", "active", "Warning"],
      ["critical", "acknowledged", "Acknowledged"],
      ["critical", "shelved", "Shelved"],
    ].map(([severity, state, text]) => h.li(shape(severity, state), text)),
    h.li(h.i({ class: "swatch-used" }), "Life used"),
  );

export function tileGrid() {
  let [text, showsAll] = ["", false];
  const find = (typed) => {
    text = typed;
    redraw();
  };
  const showAll = () => {
    showsAll = true;
    redraw();
  };
  return (wecs) => {
    const [isRoomy, isLarge] = [wecs.length <= ROOMY, wecs.length > SCREENFUL];
    const found = wecs.filter((wec) => wec.id.toLowerCase().includes(text.trim().toLowerCase()));
    found.sort((a, b) => (isLarge && urgency(a) - urgency(b)) || inOrder(a.id, b.id));
    const shown = showsAll ? found : found.slice(0, SCREENFUL);
    const tools = isLarge ? search("Find a WEC", text, find) : !isRoomy && key();
    return card(
      { title: isLarge ? "WECs, the most urgent first" : "WECs", tools, id: "wecs" },
      h.ul(
        { class: classes("tiles", isRoomy && "roomy"), "--letters": Math.max(...wecs.map((wec) => wec.id.length)) },
        shown.map(isRoomy ? roomyTile : smallTile),
      ),
      !found.length && empty("No WEC has such a name."),
      isLarge &&
        h.div(
          { class: "row apart" },
          key(),
          shown.length < found.length && button(`Show all ${count(found.length, "WEC")}`, showAll, { class: "small" }),
        ),
    );
  };
}
