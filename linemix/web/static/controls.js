// The panel of controls: the goal and the limits, the lines, the covers, and a mix to try.

import { h } from "./dom.js";
import { faultUnder, idOf, labelled, remedies, sliding, textBox, tidyNumber, words } from "./fields.js";
import { clashesAt, edit, faults, isCurrent, keyOf, own, part, refresh, startsWith } from "./store.js";

const TABS = { limits: "Limits", lines: "Lines", covers: "Covers", trial: "Try a mix" };
const PRICES = ["price", "rate_on_line", "rate"];
const inFront = new Map();
let tab = sessionStorage.getItem("tab") ?? "limits";
let optionName = "";

export function showTab(name) {
  tab = name;
  sessionStorage.setItem("tab", name);
  refresh();
}

export function tabOf([start]) {
  return { settings: "limits", limit: "limits", stress: "limits", lines: "lines", cover: "covers", trial: "trial", option: "trial" }[start];
}

export function controls(form) {
  const names = Object.keys(TABS);
  const troubled = [...faults().map(({ field }) => field), ...(part("clash")?.places ?? [])].map(tabOf);
  const onkeydown = (event) => {
    const way = { ArrowRight: 1, ArrowLeft: names.length - 1 }[event.key];
    if (!way) return;
    showTab(names[(names.indexOf(tab) + way) % names.length]);
    document.getElementById(`tab-${tab}`).focus();
  };
  return h("aside", { id: "controls", "aria-label": "Controls" },
    h("div.tabs", { role: "tablist", onkeydown }, names.map((name) => h("button", {
      id: `tab-${name}`, type: "button", role: "tab", "aria-selected": String(name === tab), "aria-controls": "panel",
      tabindex: name === tab ? 0 : -1, onclick: () => showTab(name),
    }, TABS[name], troubled.includes(name) && h("span.dot", { role: "img", "aria-label": "needs attention" })))),
    h("div", { key: tab, id: "panel", role: "tabpanel", "aria-labelledby": `tab-${tab}` }, { limits, lines, covers, trial }[tab](form)));
}

const boxOf = (fields, key) => fields.find((box) => box.key === key);
const textIn = (fields, key) => boxOf(fields, key)?.text ?? "";

/** The fields that are seldom changed. It opens if one of them is at fault. */
function more(start, boxes, label, whose) {
  const isFaulty = faults().some(({ field }) => boxes.some((box) => keyOf(field) === keyOf([...start, box.key])));
  const opened = inFront.get(`open ${keyOf(start)}`) || isFaulty;
  if (isFaulty) inFront.set(`open ${keyOf(start)}`, true);
  return boxes.length > 0 && h("details.wide", { open: opened },
    h("summary", {}, label), h("div.fields", {}, boxes.map((box) => labelled(start, box, { whose }))));
}

/** Which fields stand in front is settled once for each kind, so that none moves while it is being filled in. */
function split(start, kind, fields, isInFront) {
  const key = `${keyOf(start)} ${kind}`;
  if (!inFront.has(key)) inFront.set(key, fields.filter(isInFront).map((box) => box.key));
  const others = fields.filter((box) => box.key !== "name");
  return [others.filter((box) => inFront.get(key).includes(box.key)), others.filter((box) => !inFront.get(key).includes(box.key))];
}

export function card(start, fields, title, ...body) {
  const name = boxOf(fields, "name");
  const strays = faults().filter(({ field }) => startsWith(field, start) && !boxOf(fields, field[2]));
  const remove = async () => {
    await edit({ do: "remove", field: start });
    document.querySelector("[role=tab][aria-selected=true]")?.focus();
  };
  return h("section.card", { id: idOf(start), tabindex: -1, "aria-label": title, class: [clashesAt(start) && "clashing", strays.length && "faulty"] },
    h("header", {},
      name ? textBox([...start, "name"], name.text, { class: "name", placeholder: title, "aria-label": `${title}: Name` }) : h("h3", {}, title),
      h("button.remove", { type: "button", "aria-label": `Remove ${title}`, title: "Remove", onclick: remove }, "×")),
    faultUnder([...start, "name"]),
    strays.map(({ message }) => h("p.fault", {}, message)),
    h("div.fields", {}, body));
}

function adder(kind, choices, label) {
  const add = async () => {
    await edit({ do: "add", field: [kind], text: document.getElementById(`add-${kind}`)?.value ?? "" });
  };
  return h("div.adder", { key: kind },
    choices && h("select", { id: `add-${kind}`, "aria-label": `Kind of ${kind} to add` },
      choices.map((choice) => h("option", { value: choice }, words(choice, true)))),
    h("button", { type: "button", onclick: add }, label));
}

function limits(form) {
  const start = ["settings"];
  const goal = boxOf(form.settings, "goal");
  const usual = ["risk", "goal", "cost_of_capital"];
  return [
    h("div.fields", {},
      labelled(start, { ...goal, text: goal.text || goal.choices[0] }, { isWide: true }),
      labelled(start, boxOf(form.settings, "risk"), { list: "measures" }),
      labelled(start, boxOf(form.settings, "cost_of_capital"), { placeholder: "none" }),
      more(start, form.settings.filter((box) => !usual.includes(box.key)), "More settings")),
    h("h2", {}, "Limits"),
    form.entries.limit.map(limit),
    !form.entries.limit.length && h("p.note", {}, "The plan has no limits."),
    adder("limit", form.kinds.limit, "Add a limit"),
    h("h2", {}, "Stresses"),
    form.entries.stress.map(({ id, fields }) => {
      const title = textIn(fields, "name") || "Stress";
      return card(["stress", id], fields, title, more(["stress", id], fields.filter((box) => box.key !== "name"), "Terms", title));
    }),
    adder("stress", null, "Add a stress"),
  ];
}

function limit({ id, fields }) {
  const start = ["limit", id];
  const on = textIn(fields, "on");
  const title = textIn(fields, "name") || `Limit on ${words(on || "nothing", true).toLowerCase()}`;
  const isSide = (box) => ["min", "max"].includes(box.key);
  const [front, rest] = split(start, on, fields, (box) => isSide(box) || (box.key === "of" && on === "share") || (box.key !== "on" && box.text));
  const standing = part("advice")?.limits[id];
  const ranges = { change: { min: [-100, 50], max: [-50, 100] }, solvency_ratio: { min: [100, 300] } };
  return card(start, fields, title,
    front.map((box) => (isSide(box)
      ? sliding([...start, box.key], box.text, words(box.key), { whose: title, placeholder: "none", range: ranges[on]?.[box.key], isWhole: on === "lines" })
      : labelled(start, box, { whose: title, isWide: true }))),
    clashesAt(start) && h("div.wide.clash", {}, h("p", {}, "This limit is part of the clash."), remedies(start)),
    standing && h("p.standing.wide", { key: "standing", class: [!isCurrent("advice") && "stale", standing.binds && on !== "change" && "priced"] }, standing.binds && h("span.tag", {}, "Binds"), standing.said),
    more(start, rest, "More", title));
}

/** A row a line. A grey figure is the one that was read, and holds until another is typed. */
export function lineGrid(form, terms) {
  const rows = form.lines.map(({ name, read, typed }) => {
    const said = [...faults().filter(({ field }) => startsWith(field, ["lines", name]))
      .map(({ field, message }) => h("p.fault", { id: `${idOf(field)}-fault` }, message)), ...remedies(["lines", name])];
    return h("tbody", { key: name },
      h("tr", {}, h("th", { scope: "row" }, h("bdi", {}, name)), terms.map((term) =>
        h("td", {}, textBox(["lines", name, term], typed[term], { placeholder: read[term] || own(part("advice")?.bounds, name)?.[term], "aria-label": `${name}: ${words(term)}` })))),
      said.length > 0 && h("tr.said", {}, h("td", { colspan: terms.length + 1 }, said)));
  });
  return h("table.grid", {}, h("thead", {}, h("tr", {}, h("th", { scope: "col" }, "Line"), terms.map((term) => h("th", { scope: "col" }, words(term))))), rows);
}

function lines(form) {
  const isScaled = form.loss_ratio_term !== "loss_ratio";
  return [
    lineGrid(form, ["min_change", "max_change", form.loss_ratio_term, "expense_ratio"]),
    h("p.note", {}, "Grey figures hold for now. Type over one, or step it with the arrow keys; clear it to go back. A line's own bounds take the place of a limit on change."),
    isScaled && h("p.note", {}, "A new loss ratio multiplies every loss of the line, events too."),
  ];
}

function covers(form) {
  return [
    form.entries.cover.map(cover),
    !form.entries.cover.length && h("p.note", {}, "The plan has no reinsurance. Add a quote to see whether it is worth buying."),
    adder("cover", form.kinds.cover, "Add a cover"),
  ];
}

function cover({ id, fields }) {
  const start = ["cover", id];
  const title = textIn(fields, "name");
  const isPriced = PRICES.some((key) => textIn(fields, key));
  const usual = ["attachment", "limit", "retention", "surplus_lines", "share", "min_share", "max_share"];
  const [front, rest] = split(start, textIn(fields, "kind"), fields, ({ key, text }) =>
    usual.includes(key) || (key === "of" && !isPriced && !text) || (PRICES.includes(key) && (text || (!isPriced && key === "price")))
    || (key === "commission" && !textIn(fields, "sliding_scale")));
  const advised = own(part("advice")?.shares, title);
  const hints = { of: "all", min_share: "0%", max_share: "100%" };
  return card(start, fields, title,
    h("p.standing.wide", { key: "standing" }, `${words(textIn(fields, "kind"), true)} on ${textIn(fields, "of") || "all lines"}. `,
      advised !== undefined && h("span", { key: "advised", class: !isCurrent("advice") && "stale" }, `Advised: ${tidyNumber(Math.round(1000 * advised) / 10)}%.`)),
    h("div.fields.thirds.wide", {}, [...front.filter((box) => !box.key.endsWith("share")), ...front.filter((box) => box.key.endsWith("_share"))].map((box) => labelled(start, box, { whose: title, placeholder: hints[box.key] }))),
    sliding([...start, "share"], textIn(fields, "share"), words("share"), { whose: title, blank: "0%" }),
    more(start, rest, "More terms", title));
}

/** Fill the trial with a mix that the server found. Its figures are kept whole, so that it still meets its limits. */
export function tryMix({ change, shares }) {
  const form = part("form");
  const percent = (part) => `${Number((100 * part).toFixed(7))}%`;
  const ids = new Map(form.entries.cover.map(({ id, fields }) => [textIn(fields, "name"), id]));
  edit(
    { do: "clear", field: ["trial"] },
    ...form.lines.map(({ name }) => ({ do: "set", field: ["trial", "change", name], text: percent(own(change, name) ?? 0) })),
    ...Object.entries(shares).filter(([name]) => ids.has(name))
      .map(([name, share]) => ({ do: "set", field: ["trial", "covers", ids.get(name)], text: percent(share) })));
  showTab("trial");
}

function standingOf(tried) {
  const isStale = !isCurrent("trial");
  return h("p", { id: "trial", class: isStale && "stale", "aria-live": "polite", "aria-busy": String(isStale) }, [...tried.said, tried.distance ?? ""].join(" "));
}

function trial(form) {
  const tried = part("trial");
  const points = isCurrent("frontier") ? (part("frontier")?.points ?? []).filter((point) => point.change) : [];
  const canPin = isCurrent("trial") && Boolean(tried?.point);
  const pin = async () => {
    if (canPin && (await edit({ do: "pin", text: optionName }, { do: "clear", field: ["trial"] }))) optionName = "";
    refresh();
  };
  const pick = (event) => event.target.value && tryMix(points[event.target.value - 1]);
  return [
    h("div.starts", {}, h("span", {}, "From"),
      h("button", { type: "button", onclick: () => edit({ do: "clear", field: ["trial"] }) }, "Today"),
      h("button", { type: "button", disabled: !(part("advice") && isCurrent("advice")), onclick: () => tryMix(part("advice")) }, "The advice"),
      h("select", { "aria-label": "A point of the frontier", value: "", onchange: pick },
        h("option", { value: "" }, "Frontier"), points.map((point, place) => h("option", { value: String(place + 1) }, `${point.name}: ${point.said}`)))),
    faults().filter(({ field }) => keyOf(field) === keyOf(["trial"])).map(({ message }) => h("p.fault", {}, message)),
    h("h2", {}, "Change in each line"),
    h("div.fields.named", {}, form.lines.map(({ name, new: isNew }) =>
      sliding(["trial", "change", name], own(form.trial.change, name), isNew ? `${name}, entered at` : name,
        { whose: "Try", blank: "0%", range: isNew ? [0, 100] : [-100, 100] }))),
    form.entries.cover.length > 0 && [h("h2", {}, "Share of each cover"),
      h("div.fields.named", {}, form.entries.cover.map(({ id, fields }) =>
        sliding(["trial", "covers", id], form.trial.covers[id], textIn(fields, "name"), { whose: "Try", blank: textIn(fields, "share") || "0%" })))],
    form.entries.option.length > 0 && h("h2", {}, "Options"),
    form.entries.option.map(({ id, fields }) => card(["option", id], fields, textIn(fields, "name") || "Option")),
    h("div.foot", {}, tried?.said ? standingOf(tried) : h("p.note", {}, "Move a slider to see where the mix falls against the frontier."), h("div.adder", {},
      h("input", {
        type: "text", "aria-label": "The option's name", placeholder: "A name for it", maxlength: 200, value: optionName,
        oninput: (event) => { optionName = event.target.value; }, onkeydown: (event) => event.key === "Enter" && pin(),
      }),
      h("button.primary", { type: "button", "aria-disabled": !canPin && "true", onclick: pin }, "Pin as an option"))),
  ];
}
