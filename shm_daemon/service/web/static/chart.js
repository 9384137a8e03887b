// A line chart with optional limits, on uPlot.

import { el } from "./dom.js";
import { number } from "./format.js";

const HEIGHT = 200;
const STYLES = [{ stroke: "#14609b" }, { stroke: "#566673", dash: [2, 3] }];

export class Chart {
  node = el("div", { role: "img" });
  #plot = null;
  #shape = "";

  // `lines` maps a label to its values. `x` is epoch seconds, unless `xLabel` names something else.
  draw({ x, lines, unit, limits = [], xLabel = null, fromZero = false }) {
    const bounds = limits.filter((limit) => limit != null);
    const data = [x, ...Object.values(lines), ...bounds.map((limit) => x.map(() => limit))];
    const shape = JSON.stringify([Object.keys(lines), unit, bounds, this.node.clientWidth]);
    if (shape === this.#shape) return this.#plot.setData(data);
    this.#shape = shape;
    this.#plot?.destroy();
    this.node.setAttribute("aria-label", `Chart of ${Object.keys(lines).join(" and ")}, in ${unit}`);
    const limitLine = (limit) => ({ label: `Limit ${number(limit)}`, stroke: "#b3261e", dash: [8, 5], points: { show: false } });
    this.#plot = new uPlot({
      width: this.node.clientWidth,
      height: HEIGHT,
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
      cursor: { show: false },
      legend: { live: false },
      scales: { x: { time: !xLabel }, y: fromZero ? { range: (_, least, most) => [0, 1.1 * most || 1] } : {} },
      axes: [
        { label: xLabel ?? "UTC", size: 32, labelSize: 18, labelFont: "12px system-ui", ...(!xLabel && { values: timeTicks, space: 70 }) },
        { size: 62, values: (_, ticks) => ticks.map((tick) => number(tick)) },
      ],
      series: [
        {},
        ...Object.keys(lines).map((label, i) => ({ label, width: 1.5, ...STYLES[i] })),
        ...bounds.map(limitLine),
      ],
    }, data, this.node);
  }

  close() {
    this.#plot?.destroy();
  }
}

const iso = (seconds) => new Date(seconds * 1000).toISOString();

function timeTicks(_plot, ticks, _axis, _space, step) {
  return ticks.map((tick) => (step >= 28 * 86400 ? iso(tick).slice(0, 7) : tick % 86400 ? iso(tick).slice(11, step < 60 ? 19 : 16) : iso(tick).slice(5, 10)));
}
