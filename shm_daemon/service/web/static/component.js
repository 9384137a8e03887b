// One screw or channel.

import { alarmList } from "./alarms.js";
import { get } from "./api.js";
import { Chart } from "./chart.js";
import * as details from "./details.js";
import { card, el, fill } from "./dom.js";
import { YEAR, freshness, isStale, moment, partName, shownAs, words } from "./format.js";
import { loadWec } from "./wec.js";

const TIERS = { minute: "2 hours", hour: "3 days", day: "90 days", month: "All" };

function signalChart(chart, seconds, name, values, view, xLabel, limits = view.ranges[name] ?? []) {
  const [factor, unit] = shownAs(view.units[name]);
  const scaled = (value) => (value == null ? null : value * factor);
  chart.draw({ x: seconds, lines: { [`${words(name)}, ${unit}`]: values.map(scaled) }, unit, limits: limits.map(scaled), xLabel });
}

// A line breaks where bins are missing, so that a gap does not look like a calm sea.
function withBreaks(history, ...series) {
  const rows = history.start.flatMap((start, i) => {
    const row = [[start, ...series.map((values) => values[i])]];
    const gap = i > 0 && start - history.end[i - 1] > history.width / 2;
    return gap ? [[history.end[i - 1], ...series.map(() => null)], ...row] : row;
  });
  return [0, ...series].map((_, column) => rows.map((row) => row[column]));
}

export function componentView(node, wec, component) {
  const signals = component.startsWith("screw/") ? ["force", "speed"] : ["load"];
  const live = signals.map(() => new Chart());
  const [rates, loads, waveform] = [new Chart(), new Chart(), new Chart()];
  const [top, alarmBox, tierButtons, waveTitle, bottom] = ["div", "div", "div", "p", "div"].map((tag) => el(tag));
  const waveBox = el("div", { hidden: "", id: "waveform" }, waveTitle, waveform.node);
  let tier = "minute";
  let view;
  node.append(
    el("h1", null, `${wec}, ${partName(component)}`), top,
    card("Alarms", alarmBox, waveBox),
    el("div", { class: "pair" }, signals.map((name, i) => card(`Live ${name}`, live[i].node))),
    card("History", tierButtons, el("div", { class: "pair" }, rates.node, loads.node)), bottom);

  async function showWaveform(alarm) {
    const { worst } = await get("api/v1/alarms/waveforms", { wec, component, kind: alarm.kind, limit: 1 });
    waveBox.hidden = false;
    waveform.node.hidden = !worst;
    waveTitle.textContent = worst ? `${words(alarm.kind)} around its peak at ${moment(worst.time)}` : "No waveform is kept for it yet.";
    if (!worst) return;
    const [name, values] = Object.entries(worst.signals)[0];
    signalChart(waveform, worst.seconds, name, values, view, "Seconds from the peak", view.ranges[name] ?? [alarm.limit]);
    waveBox.scrollIntoView({ block: "nearest" });
  }

  function drawHistory() {
    const { history } = view;
    const [factor, unit] = shownAs(view.units[signals[0]]);
    const perYear = history.damage.map((damage, i) => (100 * YEAR * damage) / history.seconds[i]);
    const [x, rate, most, least] = withBreaks(history, perYear, ...[history.most_load, history.least_load].map((v) => v.map((load) => load * factor)));
    rates.draw({ x, lines: { "Damage intensity, % a year": rate }, unit: "%", fromZero: true });
    const limits = view.ranges[signals[0]].map((limit) => limit && limit * factor);
    loads.draw({ x, lines: { [`Greatest, ${unit}`]: most, Least: least }, unit, limits });
    const choose = (name) => () => {
      tier = name;
      dispatchEvent(new Event("refresh"));
    };
    fill(tierButtons, el("div", { class: "buttons" },
      Object.entries(TIERS).map(([name, text]) => el("button", { "aria-pressed": name === tier, onclick: choose(name) }, text))));
  }

  return {
    async update() {
      const [{ alarms, parts }, fresh] = await Promise.all([loadWec(wec), get("page/component", { wec, component, tier })]);
      view = fresh;
      const part = parts.get(component);
      const stale = isStale(part.data_age_seconds);
      node.classList.toggle("stale", stale);
      fill(top,
        stale && el("p", { class: "banner" }, freshness(part.data_age_seconds), part.observed_until && `. These figures are of ${moment(part.observed_until)}.`),
        el("div", { class: "tiles" }, details.tiles(part)));
      fill(alarmBox, alarmList(alarms.filter((alarm) => alarm.component === component), showWaveform));
      signals.forEach((name, i) => signalChart(live[i], view.live.seconds, name, view.live.signals[name] ?? [], view, "Seconds"));
      drawHistory();
      fill(bottom, el("div", { class: "pair" }, details.forecast(part), details.seaStates(view.sea_states)),
        details.condition(part), details.spectral(part), details.fitted(view.parts));
    },
    close: () => [...live, rates, loads, waveform].forEach((chart) => chart.close()),
  };
}
