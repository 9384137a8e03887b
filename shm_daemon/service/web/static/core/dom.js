// Describes elements, and changes the document only where a description has changed. So focus, a selection, the scroll
// position and a half-typed form outlast a refresh. Strings only ever become text nodes, so users' text stays text.

const SVG_TAGS = new Set(["svg", "path"]);
const shown = new WeakMap(); // Each element's properties as last described, and its children by key.

class Description {
  constructor(tag, parts) {
    const hasProps = parts[0]?.constructor === Object;
    Object.assign(this, { tag, props: hasProps ? parts[0] : {}, children: parts.slice(Number(hasProps)) });
  }
}

// `h.p({ class: "note" }, "Text")` describes a paragraph. The properties are optional, and `key` follows a row that
// moves. A child is a description, a string, a number, a node, a list of those, or nothing.
export const h = new Proxy(
  {},
  {
    get:
      (_, tag) =>
      (...parts) =>
        new Description(tag, parts),
  },
);

export function render(parent, ...children) {
  const focused = document.activeElement;
  patch(parent, { props: {}, children });
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

function* keyed(children, path) {
  for (const [index, child] of children.entries()) {
    if (Array.isArray(child)) yield* keyed(child, `${path}${index}.`);
    else if (child instanceof Node) yield [child, child];
    else if (child instanceof Description) yield [`${child.tag} ${path}${child.props.key ?? `#${index}`}`, child];
    else if (child || child === 0) yield [`text ${path}${index}`, String(child)];
  }
}

function patch(element, { props, children }) {
  const before = shown.get(element) ?? { props: {}, nodes: new Map() };
  const nodes = new Map([...keyed(children, "")].map(([key, child]) => [key, realise(child, before.nodes.get(key))]));
  for (const [key, node] of before.nodes) if (!nodes.has(key) && node.parentNode === element) node.remove();
  let next = element.firstChild;
  for (const node of nodes.values()) {
    if (node === next) next = next.nextSibling;
    else element.insertBefore(node, next);
  }
  for (const name of Object.keys({ ...before.props, ...props })) {
    if (props[name] !== before.props[name] || name === "checked") setProperty(element, name, props[name]);
  }
  shown.set(element, { props, nodes });
}

function realise(child, node) {
  if (child instanceof Node) return child;
  if (typeof child === "string") {
    if (node && node.data !== child) node.data = child;
    return node ?? document.createTextNode(child);
  }
  node ??= SVG_TAGS.has(child.tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", child.tag)
    : document.createElement(child.tag);
  patch(node, child);
  return node;
}

// The security policy forbids a style attribute, so a size is given as a CSS variable.
function setProperty(element, name, value) {
  if (name === "key") return;
  if (name.startsWith("on") || name === "checked") element[name] = value ?? null;
  else if (name === "value") {
    if (element.value !== value) element.value = value ?? "";
  } else if (name.startsWith("--")) element.style.setProperty(name, value);
  else if (value == null) element.removeAttribute(name);
  else if (typeof value === "boolean" && !name.startsWith("aria-")) element.toggleAttribute(name, value);
  else element.setAttribute(name, value);
}

export const classes = (...names) => names.filter(Boolean).join(" ");

let draw = () => {};
let isDue = false;

export const onRedraw = (callback) => (draw = callback);

// Not by animation frames: a hidden tab has none, and its title must still count the incidents.
export function redraw() {
  if (isDue) return;
  isDue = true;
  queueMicrotask(() => {
    isDue = false;
    draw();
  });
}
