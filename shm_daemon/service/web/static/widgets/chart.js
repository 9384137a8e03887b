// A chart on uPlot, with a cursor whose values stand in the caption.
//
// Its description has `title`, `unit`, `x`, and `series` of { values, style, spanGaps }. It may also have:
//   xUnit       what x is in, if it is not epoch seconds
//   range       the ends of x; `onzoom` is given new ones when the operator drags across the chart
//   band        the indices of two series to fill between, the upper first
//   fromZero    whether y starts at zero
//   ceiling     what y need not show beyond
//   read        gives the caption for an index of x; a chart over time needs it
//   group       charts of one group share their cursor
//   and the `levels`, `dates`, `marks` and `shades` that overlays.js draws.

import { h, render } from "../core/dom.js";
import { DAY, clock, day, iso, month, number } from "../core/format.js";
import { colour, drawOver, drawUnder, font } from "./overlays.js";

const STYLES = {
  line: () => ({ stroke: () => colour("trace"), width: 1.6 }),
  edge: () => ({ stroke: () => colour("trace"), width: 1 }),
  faint: () => ({ stroke: () => colour("band"), width: 1 }),
  dashed: () => ({ stroke: () => colour("trace"), width: 1.6, dash: [6, 4] }),
  stems: () => ({ fill: () => colour("bar"), stroke: () => colour("trace"), width: 0, paths: stems }),
  dots: () => ({
    stroke: () => colour("trace"),
    paths: () => null,
    points: { show: true, size: 4, width: 0, fill: () => colour("trace") },
  }),
  bars: () => ({
    fill: () => colour("bar"),
    stroke: () => colour("trace"),
    width: 0,
    paths: uPlot.paths.bars({ size: [0.86, Infinity] }),
  }),
};
const STEM_PIXELS = 5;
const LEAST_DRAG_PIXELS = 6;

export class Chart {
  #caption = document.createElement("figcaption");
  #area = Object.assign(document.createElement("div"), { className: "plot", tabIndex: 0, role: "img" });
  #node = document.createElement("figure");
  #resizing = new ResizeObserver(() => this.#fit());
  #repaint = () => this.#plot?.redraw(false, true);
  #plot = null;
  #sources = [];
  #spec;

  constructor(size = "") {
    this.#node.className = `chart ${size}`;
    this.#node.append(this.#caption, this.#area);
    this.#area.onkeydown = (event) => this.#step(event);
    this.#area.onblur = () => this.#plot?.setCursor({ left: -10, top: -10 });
    this.#resizing.observe(this.#area);
    addEventListener("theme", this.#repaint);
    document.fonts.ready.then(this.#repaint);
  }

  // Gives its node. `describe` is called only if one of the `sources` that it draws from has changed.
  show(sources, describe) {
    if (this.#spec && sources.every((source, index) => source === this.#sources[index])) return this.#node;
    const styles = (spec) => String(spec?.series.map((one) => one.style));
    const [before, spec] = [this.#spec, describe()];
    [this.#sources, this.#spec] = [sources, spec];
    this.#area.ariaLabel = `Chart of ${spec.title}, in ${spec.unit}. The arrow keys move its cursor.`;
    if (styles(before) === styles(spec)) this.#plot?.setData(this.#data());
    else {
      this.#plot?.destroy();
      this.#plot = null;
      this.#fit();
    }
    this.#drawCaption();
    return this.#node;
  }

  close() {
    this.#resizing.disconnect();
    removeEventListener("theme", this.#repaint);
    this.#plot?.destroy();
  }

  #data() {
    const { x, series, range } = this.#spec;
    return x.length ? [x, ...series.map((one) => one.values)] : [range ?? [0, 1], ...series.map(() => [null, null])];
  }

  #fit() {
    const size = { width: this.#area.clientWidth, height: this.#area.clientHeight };
    if (!size.width) return;
    if (this.#plot) this.#plot.setSize(size);
    else this.#plot = new uPlot({ ...size, ...this.#options() }, this.#data(), this.#area);
  }

  #options() {
    const { xUnit, series, band, group, onzoom } = this.#spec;
    const axis = {
      font: font(),
      stroke: () => colour("muted"),
      grid: { stroke: () => colour("grid"), width: 1 },
      ticks: { show: false },
    };
    const numbers = (_, ticks) => ticks.map((tick) => number(tick, 4));
    const xTicks = (plot, ticks, ...rest) => {
      if (!this.#spec.x.length && !this.#spec.range) return [];
      return xUnit ? numbers(plot, ticks).map((text) => `${text} ${xUnit}`) : timeTicks(plot, ticks, ...rest);
    };
    const fitLabels = (_, labels) => 10 + 7 * Math.max(6, ...(labels ?? []).map((label) => label.length));
    return {
      padding: [14, 14, 0, 0],
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
      legend: { show: false },
      cursor: {
        y: false,
        points: { show: false },
        drag: { x: Boolean(onzoom), setScale: false },
        ...(group && { sync: { key: group, filters: { pub: isPointing } } }),
      },
      scales: {
        x: { time: !xUnit, range: (_, least, most) => this.#spec.range ?? [least, most] },
        y: { range: (_, least, most) => this.#yRange(least, most) },
      },
      axes: [
        {
          ...axis,
          size: 26,
          space: 76,
          values: xTicks,
        },
        { ...axis, size: fitLabels, space: 30, values: numbers },
      ],
      series: [
        {},
        ...series.map(({ style = "line", spanGaps }) => ({ spanGaps, points: { show: false }, ...STYLES[style]() })),
      ],
      bands: band ? [{ series: band.map((index) => index + 1), fill: () => colour("band") }] : [],
      hooks: {
        drawClear: [(plot) => drawUnder(plot, this.#spec)],
        draw: [(plot) => drawOver(plot, this.#spec)],
        setCursor: [() => this.#drawCaption()],
        setSelect: [(plot) => this.#zoom(plot)],
      },
    };
  }

  #yRange(least, most) {
    const { levels = [], fromZero, ceiling = Infinity } = this.#spec;
    const values = [least, most, fromZero ? 0 : null, ...levels.map((level) => level.value)].filter(Number.isFinite);
    if (!values.length) return [0, 1];
    const [low, high] = [Math.min(...values), Math.min(ceiling, Math.max(...values))];
    const margin = Math.max(0.1 * (high - low), 0.01 * Math.abs(high)) || 1;
    return [fromZero && low === 0 ? 0 : low - margin, high + margin];
  }

  #zoom(plot) {
    const { left, width } = plot.select;
    plot.setSelect({ left: 0, width: 0 }, false);
    if (width >= LEAST_DRAG_PIXELS) this.#spec.onzoom([plot.posToVal(left, "x"), plot.posToVal(left + width, "x")]);
  }

  #step(event) {
    const [plot, { x }] = [this.#plot, this.#spec];
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -x.length, End: x.length }[event.key];
    if (!step || !plot || !x.length) return;
    event.preventDefault();
    const index = Math.min(x.length - 1, Math.max(0, (plot.cursor.idx ?? x.length) + step * (event.shiftKey ? 10 : 1)));
    plot.setCursor({ left: Math.max(0, plot.valToPos(x[index], "x")), top: 1 });
  }

  #drawCaption() {
    const { title, unit, x, xUnit, series, read } = this.#spec;
    const index = this.#plot?.cursor.idx;
    const reading = () =>
      read?.(index) ?? `At ${number(x[index])} ${xUnit}: ${number(series[0].values[index], 4)} ${unit}`;
    render(
      this.#caption,
      h.span(h.b(title), ` ${unit}`),
      h.span(
        { class: "reading", "aria-live": document.activeElement === this.#area ? "polite" : null },
        index != null && index < x.length && reading(),
      ),
    );
  }
}

// Thin bars, for classes that are not all of one width.
function stems(plot, series) {
  const [fill, width] = [new Path2D(), STEM_PIXELS * devicePixelRatio];
  plot.data[0].forEach((x, index) => {
    const [top, bottom] = [plot.data[series][index] ?? 0, 0].map((value) => plot.valToPos(value, "y", true));
    fill.rect(plot.valToPos(x, "x", true) - width / 2, top, width, bottom - top);
  });
  return { fill, stroke: null };
}

// A drag belongs to the chart that it began in.
const isPointing = (type) => !["mousedown", "mouseup", "dblclick"].includes(type);

function timeTicks(_plot, ticks, _axis, _space, step) {
  const label = (tick) => {
    if (step >= 360 * DAY) return iso(tick).slice(0, 4);
    if (step >= 28 * DAY) return month(tick);
    return tick % DAY ? clock(tick, step < 60) : day(tick).slice(0, -5);
  };
  return ticks.map(label);
}
