// The controls: a box for text, a list, a tick and a slider, each with its fault beneath it.

import { h } from "./dom.js";
import { clashesAt, edit, faultAt, idOfKey, isCurrent, keyOf, part, refresh, set, startsWith, store, textOf } from "./store.js";

const WORDS = {
  risk: "Measure of risk", of: "Lines or groups", on: "Limit on", min: "At least", max: "At most", cv: "CV",
  share: "Placed today", min_share: "Least to advise", max_share: "Most to advise", years: "Years",
  min_change: "Least change", max_change: "Most change", overall_loss_ratio: "Loss ratio", values: "The figures are",
  time_limit: "Time limit, seconds", robust: "Best in the worst stress", name: "Name", unit: "Unit of money",
  max_profit: "Most profit", min_risk: "Least risk", max_return: "Best return on risk",
  max_eva: "Most profit after the cost of risk", lines: "Number of lines", change: "Change in each line",
  spend: "Spend on covers",
};
const FIGURE = /^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%(?: of current)?)?$/i;
const ranges = new Map();

/** A key or a choice in words. One that the page has no words for is shown as the plan spells it. */
export function words(key, isChoice = false) {
  if (Object.hasOwn(WORDS, key) && !(isChoice && ["risk", "share"].includes(key))) return WORDS[key];
  const plain = key.replaceAll("_", " ").replace(/\b(xl|oep|gpd)\b/, (short) => short.toUpperCase());
  return plain[0].toUpperCase() + plain.slice(1);
}

export const idOf = (field) => idOfKey(keyOf(field));
export const tidyNumber = (number, digits = 10) => String(Number(number.toPrecision(digits)));

function figureIn(text) {
  if (text.trim().toLowerCase() === "current") return { number: 100, suffix: "% of current" };
  const found = FIGURE.exec(text.trim());
  return found && { number: Number(found[1]), suffix: (found[2] ?? "").toLowerCase() };
}

function written(number, suffix) {
  return number === 100 && suffix === "% of current" ? "current" : tidyNumber(number) + suffix;
}

/** A round step of about a hundredth of an amount. */
const stepFor = ({ number, suffix }) => (suffix || !number ? 1 : 10 ** Math.floor(Math.log10(Math.abs(number)) - 1.3));

function marks(field) {
  const isFaulty = Boolean(faultAt(field));
  return {
    id: idOf(field),
    "aria-invalid": isFaulty && "true",
    "aria-describedby": isFaulty && `${idOf(field)}-fault`,
    class: clashesAt(field) && "clashing",
  };
}

export function faultUnder(field) {
  const message = faultAt(field);
  return message && h("p.fault", { id: `${idOf(field)}-fault` }, message);
}

/** It is sent on Enter or on leaving it. The arrow keys step a figure, and Escape puts back what was there. */
export function textBox(field, saved, { class: style, isWhole = false, ...attributes } = {}) {
  const key = keyOf(field);
  const commit = () => store.typing.has(key) && set(field, store.typing.get(key));
  const oninput = (event) => {
    store.typing.set(key, event.target.value);
    refresh();
  };
  const onkeydown = (event) => {
    const way = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    const figure = way && !attributes.list && figureIn(event.target.value || event.target.placeholder);
    if (figure) {
      event.preventDefault();
      set(field, written(figure.number + way * (isWhole ? 1 : stepFor(figure)), figure.suffix));
    } else if (event.key === "Enter") commit();
    else if (event.key === "Escape" && store.typing.delete(key)) refresh();
  };
  const marked = marks(field);
  return h("input", {
    ...marked, type: "text", autocomplete: "off", spellcheck: "false", maxlength: 2000, ...attributes,
    class: [marked.class, style], value: textOf(field, saved),
    oninput, onchange: commit, onblur: commit, onkeydown,
  });
}

export function list(field, saved, choices, attributes = {}) {
  const value = textOf(field, saved);
  const all = choices.some(([choice]) => choice === value) ? choices : [[value, value], ...choices];
  const options = all.map(([choice, label]) => h("option", { key: choice, value: choice }, label));
  return h("select", { ...marks(field), ...attributes, value, onchange: (event) => set(field, event.target.value) }, options);
}

export function tick(field, saved, label) {
  const onchange = (event) => set(field, String(event.target.checked));
  const box = h("input", { ...marks(field), type: "checkbox", checked: textOf(field, saved) === "true", onchange });
  return h("div.field.wide", { key: keyOf(field) }, h("label.tick", {}, box, label), faultUnder(field));
}

/** Its range stays put while it moves, and is set afresh only for a figure outside it. */
export function slider(field, saved, label, { blank = "", range, isWhole = false } = {}) {
  const figure = figureIn(textOf(field, saved) || blank);
  if (!figure) return null;
  const { number, suffix } = figure;
  let span = ranges.get(keyOf(field));
  if (!span || span.suffix !== suffix || number < span.min || number > span.max) {
    const step = isWhole ? 1 : stepFor(figure);
    const reach = Math.ceil((2 * Math.abs(number)) / step) * step || 10;
    const usual = { "% of current": [50, 150], "%": range ?? [0, 100] }[suffix];
    const [min, max] = usual ?? [number < 0 ? -reach : 0, reach];
    const isOver = number > max;
    span = { suffix, step, min: Math.min(min, Math.floor(number / step) * step), max: isOver ? reach : max };
    ranges.set(keyOf(field), span);
  }
  return h("input", {
    type: "range", min: span.min, max: span.max, step: span.step, value: String(number),
    "aria-label": `${label}, slider`, "aria-valuetext": written(number, suffix),
    oninput: (event) => set(field, written(Number(event.target.value), suffix)),
  });
}

/** A label, a slider and the box that it moves. */
export function sliding(field, saved, label, { whose, placeholder, ...options } = {}) {
  const named = whose ? `${whose}: ${label}` : label;
  return h("div.sliding.wide", { key: keyOf(field) },
    h("label", { for: idOf(field) }, label),
    h("div", {}, slider(field, saved, named, options)),
    textBox(field, saved, { "aria-label": named, placeholder: placeholder ?? options.blank, isWhole: options.isWhole }),
    faultUnder(field));
}

/** Any field that the server describes. */
export function labelled(start, box, { whose, isWide = false, ...attributes } = {}) {
  const field = [...start, box.key];
  const label = words(box.key);
  if (box.style === "flag") return tick(field, box.text, label);
  const named = { "aria-label": whose ? `${whose}: ${label}` : undefined, ...attributes };
  const choices = box.choices.map((choice) => [choice, words(choice, true)]);
  const control = box.style === "choice"
    ? list(field, box.text, box.text ? choices : [["", "Default"], ...choices], named)
    : textBox(field, box.text, { list: box.key === "of" ? "names" : undefined, ...named });
  const isLong = isWide || ["list", "rates"].includes(box.style);
  return h("div.field", { key: box.key, class: isLong && "wide" }, h("label", { for: idOf(field) }, label), control, faultUnder(field));
}

/** The least loosenings that touch this part of the plan, or all of them. */
export function remedies(start = []) {
  const found = (part("clash")?.remedies ?? []).filter(({ places }) => places.some((place) => startsWith(place, start)));
  // The button is about to go, so the focus moves to the field that it changes.
  const apply = (edits) => {
    (document.getElementById(idOf(edits[0].field)) ?? document.getElementById("main")).focus();
    edit(...edits);
  };
  return found.map(({ label, edits }) =>
    h("button.remedy", { key: label, type: "button", disabled: !isCurrent("clash"), onclick: () => apply(edits) }, label));
}
