// Builds elements. Strings only ever become text nodes, so users' text stays text.

export function el(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node[name] = value;
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

// Changes only what differs, so that focus, a selection and a press of a button outlast a refresh.
export function fill(parent, ...children) {
  patch(parent, el("div", null, ...children));
}

function patch(old, fresh) {
  const wanted = [...fresh.childNodes];
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
  wanted.forEach((node, index) => {
    const there = old.childNodes[index];
    if (!there) old.append(node);
    else if (there.nodeType === Node.TEXT_NODE && node.nodeType === Node.TEXT_NODE) {
      if (there.data !== node.data) there.data = node.data;
    } else if (there.cloneNode().isEqualNode(node.cloneNode())) {
      there.onclick = node.onclick;
      patch(there, node);
    } else there.replaceWith(node);
  });
}

export const card = (title, ...children) => el("section", { class: "card" }, el("h2", null, title), children);

export const tile = (label, value, ...notes) =>
  el("div", { class: "tile", "data-tile": label }, el("small", null, label), el("b", null, value),
    notes.map((note) => (typeof note === "string" ? el("small", null, note) : note)));

export const meter = (share, label) => el("meter", { value: Math.min(share ?? 0, 1).toFixed(3), "aria-label": label });

export function list(headers, rows) {
  const body = rows.map(({ cells, stale }) =>
    el("tr", { class: stale ? "stale" : null }, cells.map((cell, i) => el("td", { "data-label": headers[i] }, cell))));
  return el("table", { class: "list" },
    el("thead", null, el("tr", null, headers.map((header) => el("th", null, header)))), el("tbody", null, body));
}

export const link = (text, ...path) => el("a", { href: `#/${path.map(encodeURIComponent).join("/")}` }, text);
