// What the views of a WEC and of its components both load.

import { get } from "../core/api.js";

// `parts` has each component's status and margins, and its `name`, like "screw/1".
export async function loadWec(wec) {
  const answer = await get("page/wec", { wec });
  const named = (family) =>
    answer.status[`${family}s`].map((part) => ({
      ...part,
      ...answer.margins[`${family}/${part.id}`],
      name: `${family}/${part.id}`,
    }));
  return { ...answer, parts: [...named("screw"), ...named("channel")] };
}
