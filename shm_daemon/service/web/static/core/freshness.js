// Whether data may be called live. It ages while it is on the screen, too.

import { duration } from "./format.js";

const STALE_SECONDS = 60;
let isCutOff = false;

// While the daemon or its broker is away, nothing is live, however young.
export const setCutOff = (value) => (isCutOff = value);

// `ages` has the seconds for each component, or null, as of the answer that was `received` at that time.
export function freshness(ages, received) {
  const known = ages.filter((age) => age != null).map((age) => age + (Date.now() - received) / 1000);
  const fresh = known.filter((age) => age <= STALE_SECONDS).length;
  const age = Math.min(...known);
  if (!known.length) return { live: false, short: "No data", text: "No data yet" };
  if (!fresh) return { live: false, short: "Stale", text: `Stale, ${duration(age)} old`, age };
  if (isCutOff) return { live: false, short: "Cut off", text: "Cut off", age };
  if (fresh < ages.length)
    return { live: false, short: "Part stale", text: `${ages.length - fresh} of ${ages.length} components stale`, age };
  return { live: true, short: "Live", text: "Live", age };
}
