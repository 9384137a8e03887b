// Figures in an engineer's units, and times in UTC.

export const HOUR = 3600;
export const DAY = 24 * HOUR;
export const YEAR = 365 * DAY;
export const UNKNOWN = "–";
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const SHOWN_AS = {
  N: [1e-3, "kN"],
  Nm: [1e-3, "kNm"],
  W: [1e-3, "kW"],
  Pa: [1e-6, "MPa"],
  "rev/s": [60, "rpm"],
  degC: [1, "°C"],
  "m/s2": [1, "m/s²"],
  "A/N": [1e3, "A/kN"],
  1: [100, "%"],
  "1/s": [100 * YEAR, "% a year"],
};

// The factor from SI, and the unit that an engineer expects.
export const shownAs = (unit) => SHOWN_AS[unit] ?? [1, unit ?? ""];

export function number(value, digits = 3) {
  if (value == null) return UNKNOWN;
  const size = Math.abs(value);
  if (size && (size < 1e-6 || size >= 1e9)) return value.toExponential(digits - 1);
  const precision = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return (value || 0).toLocaleString("en", precision).replace("-", "−");
}

export const quantity = (value, unit, digits) =>
  value == null ? UNKNOWN : `${number(value * shownAs(unit)[0], digits)}\u00a0${shownAs(unit)[1]}`;
export const percent = (share, digits) => quantity(share, "1", digits);
export const chance = (share) =>
  share < 1e-4 ? `under ${percent(1e-4)}` : share > 0.99 ? `over ${percent(0.99)}` : percent(share, 2);
export const lifeUsed = (share) => (share > 0 && share < 1e-4 ? `under ${percent(1e-4)}` : percent(share, 2));
export const count = (how, one, many = `${one}s`) => `${number(how)} ${how === 1 ? one : many}`;

export function duration(seconds, digits = 2) {
  if (seconds == null) return UNKNOWN;
  if (seconds > 100 * YEAR) return "over 100\u00a0years";
  for (const [least, size, name] of [
    [1.05 * YEAR, YEAR, "years"],
    [2 * DAY, DAY, "days"],
    [2 * HOUR, HOUR, "h"],
    [120, 60, "min"],
  ]) {
    if (seconds >= least) return `${number(seconds / size, digits)}\u00a0${name}`;
  }
  return `${Math.max(0, Math.round(seconds))}\u00a0s`;
}

// A time is ISO 8601 text, or epoch seconds.
export const epoch = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);
export const iso = (time) => `${new Date(1000 * epoch(time)).toISOString().slice(0, 19)}Z`;
export const month = (time) => `${MONTHS[iso(time).slice(5, 7) - 1]}\u00a0${iso(time).slice(0, 4)}`;
export const day = (time) => (time == null ? UNKNOWN : `${Number(iso(time).slice(8, 10))}\u00a0${month(time)}`);
export const clock = (time, seconds = false) => iso(time).slice(11, seconds ? 19 : 16);
export const moment = (time, seconds) => (time == null ? UNKNOWN : `${day(time)}, ${clock(time, seconds)}`);
export const stretch = (start, end) => `${moment(start)} to ${day(start) === day(end) ? clock(end) : moment(end)}`;
export const ago = (time) => `${duration(Date.now() / 1000 - epoch(time), 1)} ago`;

export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const isPart = (component) => component.includes("/");
export const partName = (component) =>
  component === "pto" ? "PTO" : component.replace(/^[^/]*/, words).replace("/", " ");
export const inWords = (items) => new Intl.ListFormat("en-GB").format(items);

// Like "screws 1, 2 and 4".
export function partNames(components) {
  const family = (name) => {
    const ids = components.filter((one) => one.startsWith(`${name}/`)).map((one) => one.slice(name.length + 1));
    return ids.length ? [`${name}${ids.length > 1 ? "s" : ""} ${inWords(ids.sort(inOrder))}`] : [];
  };
  return inWords([...family("screw"), ...family("channel")]);
}

export const inOrder = new Intl.Collator("en", { numeric: true }).compare;
