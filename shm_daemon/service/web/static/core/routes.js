// Addresses: #/ is the farm, #/WEC and #/WEC/COMPONENT lead into it, and #incidents and #connections take a query.

const NAMED = ["incidents", "connections"];

export const pathTo = (...path) => `#/${path.filter(Boolean).map(encodeURIComponent).join("/")}`;

export function viewAt(name, query = {}) {
  const text = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return `#${name}${text && "?"}${text}`;
}

// Puts a view's filters into the address, for a bookmark or a colleague, without opening the view anew.
export const remember = (name, query) =>
  history.replaceState(null, "", location.href.split("#")[0] + viewAt(name, query));

export function currentRoute() {
  const [name, query] = location.hash.slice(1).split("?");
  if (NAMED.includes(name)) return { name, query: Object.fromEntries(new URLSearchParams(query)) };
  try {
    const [wec, component] = name.split("/").slice(1).filter(Boolean).map(decodeURIComponent);
    return { name: component ? "component" : wec ? "wec" : "farm", wec, component };
  } catch {
    return { name: "farm" };
  }
}
