// Describes elements, and brings the page into line with a description. Text only ever becomes a text node.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked"]);

/** `h("p.note", { id: "x" }, "text")`. A `key` keeps an element, and so its focus, when its neighbours change. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const { key, class: more, ...rest } = attributes ?? {};
  const names = [...classes, ...[more].flat()].filter(Boolean).join(" ");
  const shown = children.flat(Infinity).filter((child) => child || child === 0);
  return { tag, key: key ?? rest.id, attributes: { class: names || undefined, ...rest }, children: shown };
}

/** The same description for the same data, which `patch` then passes by. */
export function remembered(describe) {
  const known = new WeakMap();
  return (data, ...rest) => {
    if (!known.has(data)) known.set(data, describe(data, ...rest));
    return known.get(data);
  };
}

export function patch(parent, children) {
  const keyOf = (child) => (child.tag ? `${child.tag} ${child.key ?? child.attributes.class ?? ""}` : "");
  const spare = new Map();
  for (const node of parent.childNodes) {
    const key = node.described ? keyOf(node.described) : "";
    spare.get(key)?.push(node) ?? spare.set(key, [node]);
  }
  const nodes = children.map((child) => spare.get(keyOf(child))?.shift() ?? create(parent, child));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  nodes.forEach((node, place) => {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    update(node, children[place]);
  });
}

function create(parent, child) {
  if (!child.tag) return document.createTextNode("");
  const isDrawn = child.tag === "svg" || parent.namespaceURI === SVG;
  return isDrawn ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
}

function update(node, child) {
  if (!child.tag) {
    if (node.data !== String(child)) node.data = child;
    return;
  }
  if (node.described === child) return;
  const before = node.described?.attributes ?? {};
  const after = child.attributes;
  node.described = child;
  for (const name of Object.keys({ ...before, ...after })) {
    const value = after[name];
    if (PROPERTIES.has(name) || value === before[name]) continue;
    if (name.startsWith("on")) node[name] = value ?? null;
    else if (value === undefined || value === null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
  patch(node, child.children);
  // A list's value can be set only once it has its options, and a slider's once it has its range.
  for (const name of PROPERTIES) {
    if (name in after && node[name] !== after[name]) node[name] = after[name];
  }
}
