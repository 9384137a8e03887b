// What people have to say of a component's record: suspect time, corrections, and the parts that were fitted.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { day, duration, number, percent, stretch, words } from "../core/format.js";
import { button, card, empty, table } from "../widgets/layout.js";
import { correct, correctSuspectTime, undo } from "./correcting.js";

const NEWEST = 5;

const when = (one) => stretch(one.start_time, one.end_time);

export function recordSection(scope, place) {
  const feed = scope.feed(() => get("api/v1/corrections", { wec: place.wec }), 20);
  const parts = scope.feed(() => get("api/v1/replacements", place), 60);

  function suspect(reveal) {
    const periods = feed.value?.suspect_periods.filter((one) => one.component === place.component) ?? [];
    const rows = periods
      .slice(-NEWEST)
      .reverse()
      .map((one) => [
        one.start_time,
        when(one),
        duration(one.suspect_seconds),
        percent(one.suspect_damage, 2),
        h.div(
          { class: "row" },
          button("Show in the trends", () => reveal(one.start_time, one.end_time), { class: "small" }),
          button("Correct…", () => correct(place, one.start_time, one.end_time), { class: "small" }),
        ),
      ]);
    const rest = periods.length > NEWEST ? ` These are the newest ${NEWEST} of ${periods.length} periods.` : "";
    return (
      rows.length > 0 &&
      card(
        {
          title: "Suspect time waits for your ruling",
          note: `A sensor was in doubt. Look at its trend, and then correct or confirm what it measured.${rest}`,
          id: "suspect",
        },
        table(["When", "For", "Life it measured", "What to do"], rows),
      )
    );
  }

  function corrections() {
    const made = feed.value?.corrections.filter((one) => one.components.includes(place.component)) ?? [];
    const rows = made
      .reverse()
      .map((one) => [
        one.id,
        `${one.id}. ${words(one.action)}${one.factor ? ` ${number(one.factor, 6)}` : ""}`,
        when(one),
        `${one.made.by}: ${one.made.reason}`,
        one.undone ? `Undone by ${one.undone.by}` : button("Undo…", () => undo(one), { class: "small" }),
      ]);
    const tools = button("New correction…", () => correctSuspectTime(place.wec, place.component), { class: "small" });
    return card(
      { title: "Corrections", tools, id: "corrections" },
      rows.length
        ? table(["Correction", "Of the time", "By whom, and why", "Undoing"], rows)
        : empty("None has been made."),
    );
  }

  function fitted() {
    const rows = (parts.value?.parts ?? []).map((part, index) => [
      index,
      part.serial ?? "the first",
      day(part.fitted_time),
      day(part.removed_time),
      percent(part.damage),
      part.note,
    ]);
    return (
      rows.length > 1 &&
      card(
        { title: "Parts fitted here" },
        table(["Serial", "Fitted", "Taken out", "Life used", "Note"], rows.reverse()),
      )
    );
  }

  return { suspect, corrections, fitted };
}
