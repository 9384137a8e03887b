// Figures in an engineer's units.

export const YEAR = 365 * 86400;
export const STALE_SECONDS = 60;
const UNKNOWN = "–";
const SHOWN_AS = { N: [1e-3, "kN"], Nm: [1e-3, "kNm"], Pa: [1e-6, "MPa"], "rev/s": [60, "rpm"], degC: [1, "°C"], "m/s2": [1, "m/s²"], "A/N": [1e3, "A/kN"] };

export const shownAs = (unit) => SHOWN_AS[unit] ?? [1, unit ?? ""];

export function number(value, digits = 3) {
  if (value == null) return UNKNOWN;
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e7)) return value.toExponential(digits - 1);
  return value.toLocaleString("en", size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

export const quantity = (value, unit) => (value == null ? UNKNOWN : `${number(value * shownAs(unit)[0])} ${shownAs(unit)[1]}`);
export const percent = (share) => (share == null ? UNKNOWN : `${number(100 * share)} %`);
export const moment = (iso) => (iso ? `${iso.slice(0, 19).replace("T", " ")} UTC` : UNKNOWN);
export const day = (iso) => iso?.slice(0, 10) ?? UNKNOWN;

export function duration(seconds) {
  if (seconds == null) return UNKNOWN;
  for (const [least, size, name] of [[YEAR, YEAR, "years"], [172800, 86400, "days"], [7200, 3600, "h"], [120, 60, "min"]]) {
    if (seconds >= least) return `${number(seconds / size)} ${name}`;
  }
  return `${Math.round(seconds)} s`;
}

export const isStale = (age) => age == null || age > STALE_SECONDS;
export const freshness = (age) => (age == null ? "◌ No data yet" : isStale(age) ? `◌ Stale, ${duration(age)} old` : "● Live");
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const partName = (component) => words(component.split("/")[0]) + component.replace(/^[^/]*\/?/, " ").trimEnd();
