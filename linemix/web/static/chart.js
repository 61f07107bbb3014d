// Profit against risk: the frontier, today's plan, the optimum, the options and the mix being tried.

import { h } from "./dom.js";

const [WIDTH, HEIGHT] = [560, 350];
const EDGE = { left: 54, right: 16, top: 30, bottom: 46 };
const LETTER = { width: 8.2, height: 17 };
const MOST_LETTERS = 26;

/** A scale over some figures, with room at each end, and its round ticks. */
function axis(figures, from, to) {
  const [least, most] = [Math.min(...figures), Math.max(...figures)];
  const size = Math.max(Math.abs(least), Math.abs(most)) || 1;
  const room = 0.1 * Math.max(most - least, 0.05 * size);
  const [low, high] = [least - room, most + room];
  const power = 10 ** Math.floor(Math.log10((high - low) / 8));
  const step = power * [1, 2, 5, 10].find((each) => (high - low) / (each * power) <= 8);
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) ticks.push(count * step);
  const [unit, suffix] = [[1e12, "tn"], [1e9, "bn"], [1e6, "m"], [1e3, "k"]].find(([each]) => size >= 10 * each) ?? [1, ""];
  const places = Math.min(12, Math.max(0, -Math.floor(Math.log10(step / unit) + 1e-9)));
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  return {
    ticks,
    at: (figure) => from + ((figure - low) / (high - low)) * (to - from),
    label: (figure) => (figure / unit + 0).toLocaleString("en-GB", digits) + suffix,
  };
}

/** Each label takes the side of its point that covers least of what is drawn already. */
function placed(marks, curve) {
  const around = ({ x, y }, reach) => ({ left: x - reach, right: x + reach, top: y - reach, bottom: y + reach });
  const taken = [...marks.map((mark) => around(mark, 8)), ...curve.map((point) => around(point, 4))];
  const shared = (a, b) => Math.max(0, Math.min(a.right, b.right) - Math.max(a.left, b.left))
    * Math.max(0, Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top));
  const frame = { left: EDGE.left, right: WIDTH, top: EDGE.top - 8, bottom: HEIGHT - EDGE.bottom };
  return marks.map((mark) => {
    const text = mark.name.length > MOST_LETTERS ? `${mark.name.slice(0, MOST_LETTERS - 1)}…` : mark.name;
    const width = text.length * LETTER.width;
    const sides = [[11, 0], [-11 - width, 0], [-width / 2, -18], [-width / 2, 18], [8, 16], [-8 - width, -16], [-8 - width, 16], [8, -16], [-width / 2, 34], [-width / 2, -34]];
    const boxes = sides.map(([across, down]) => ({
      left: mark.x + across, right: mark.x + across + width,
      top: mark.y + down - LETTER.height / 2, bottom: mark.y + down + LETTER.height / 2, across,
    }));
    const cost = (box) => taken.reduce((sum, other) => sum + shared(box, other), 0) + 3 * (shared(box, box) - shared(box, frame));
    const box = boxes.reduce((best, each) => (cost(each) < cost(best) - 1e-6 ? each : best));
    taken.push(box);
    const anchor = box.across > 0 ? "start" : box.right < mark.x ? "end" : "middle";
    const x = { start: box.left, end: box.right, middle: mark.x }[anchor];
    return { ...mark, label: h("text", { x, y: box.bottom - 3, "text-anchor": anchor }, text) };
  });
}

function symbol({ x, y, kind }) {
  if (kind === "option") return h("rect", { x: x - 5, y: y - 5, width: 10, height: 10, rx: 1 });
  if (kind === "trial") return h("path", { d: `M${x} ${y - 8}l8 8l-8 8l-8 -8z` });
  return h("circle", { cx: x, cy: y, r: kind === "optimum" ? 7 : 6 });
}

/** `marks` are points with a `kind` and `isStale`. `onPick` is given a point of the frontier that is clicked. */
export function chart({ axes, points, isStale, marks, onPick }) {
  const all = [...points, ...marks];
  const across = axis(all.map((point) => point.risk), EDGE.left, WIDTH - EDGE.right);
  const up = axis(all.map((point) => point.profit), HEIGHT - EDGE.bottom, EDGE.top);
  const located = (point) => ({ ...point, x: across.at(point.risk), y: up.at(point.profit) });
  const curve = points.map(located);
  const between = curve.slice(1).map((point, place) => ({ x: (point.x + curve[place].x) / 2, y: (point.y + curve[place].y) / 2 }));
  const floor = HEIGHT - EDGE.bottom;
  const said = marks.map((mark) => `${mark.name}: ${mark.said}.`).join(" ");
  return h("svg.chart", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `Profit against risk. ${said}` },
    h("g.axes", {},
      up.ticks.map((tick) => [
        h("line", { x1: EDGE.left, x2: WIDTH - EDGE.right, y1: up.at(tick), y2: up.at(tick) }),
        h("text", { x: EDGE.left - 8, y: up.at(tick) + 4, "text-anchor": "end" }, up.label(tick)),
      ]),
      across.ticks.map((tick) => h("text", { x: across.at(tick), y: floor + 18, "text-anchor": "middle" }, across.label(tick))),
      h("line.floor", { x1: EDGE.left, x2: WIDTH - EDGE.right, y1: floor, y2: floor }),
      h("text.title", { x: 0, y: 13 }, axes.profit),
      h("text.title", { x: WIDTH - EDGE.right, y: HEIGHT - 5, "text-anchor": "end" }, axes.risk)),
    h("g.curve", { key: "curve", class: isStale && "stale" },
      h("polyline", { points: curve.map(({ x, y }) => `${x},${y}`).join(" ") }),
      curve.map((point) => h("circle", { cx: point.x, cy: point.y, r: 2.2, onclick: point.change && (() => onPick(point)) },
        h("title", {}, `${point.name}: ${point.said}`)))),
    placed(marks.map(located), [...curve, ...between]).map((mark) =>
      h("g.mark", { key: `${mark.kind} ${mark.name}`, class: [mark.kind, mark.breaks && "breaks", mark.isStale && "stale"] },
        h("title", {}, `${mark.name}: ${mark.said}`), symbol(mark), mark.label)));
}
