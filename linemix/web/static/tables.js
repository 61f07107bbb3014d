// The report's tables, whose cells arrive as text.

import { h, remembered } from "./dom.js";

const LONG_TEXT = 28;

export const table = remembered((data, { hasBars = false, best = null } = {}) => {
  const longest = Math.max(1e-9, ...data.rows.map((row) => Math.abs(row.bar ?? 0)));
  const barAt = hasBars ? data.columns.findIndex((column) => column.heading === "Change") : -1;
  const heads = data.columns.map(({ heading, words }, place) =>
    h(heading ? "th" : "td", { scope: heading && "col", class: [words && "words", heading === best && "best"], colspan: place === barAt && 2 }, heading));
  const rows = data.rows.map((row) => h("tr", { class: row.role, key: "row" }, row.cells.map((text, place) => {
    const { words, heading } = data.columns[place];
    if (place === 0) return h("th", { scope: "row", class: [words && "words", `depth${Math.min(row.depth, 3)}`] }, h("bdi", {}, text));
    const cell = h("td", { class: [words && "words", text.length > LONG_TEXT && "prose", heading === best && "best"] }, text);
    return place === barAt ? [h("td.bar", {}, bar(row.role === "line" ? row.bar / longest : 0)), cell] : cell;
  })));
  return h("div.table", { key: data.name, "data-table": data.name },
    h("div.scroll", { tabindex: 0, role: "group", "aria-label": data.title },
      h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, rows))),
    data.note && h("p.note", {}, data.note));
});

export const titled = (data, options) => h("div.block", { key: data.name }, h("h3", {}, data.title), table(data, options));

function bar(part) {
  const width = 48 * Math.abs(part);
  return h("svg", { viewBox: "0 0 100 12", "aria-hidden": "true" },
    h("rect", { class: part < 0 ? "shrinks" : "grows", x: part < 0 ? 50 - width : 50, y: 2, width, height: 8, rx: 1 }),
    h("line", { x1: 50, x2: 50, y1: 0, y2: 12 }));
}

export const bullets = (sentences) => h("ul", {}, sentences.map((sentence) => h("li", {}, sentence)));
