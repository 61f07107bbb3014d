// The answer: the decision first, then its figures, the frontier, the table by line, the options and the detail.

import { chart } from "./chart.js";
import { tryMix } from "./controls.js";
import { h } from "./dom.js";
import { remedies } from "./fields.js";
import { act, faults, isCurrent, part } from "./store.js";
import { bullets, table, titled } from "./tables.js";

const MOST_FAULTS = 4;
const LONG = 200;

/** A part that does not answer the fields as they stand is greyed, and says so to a screen reader. */
function region(name, id, ...children) {
  const isStale = !isCurrent(name);
  return h("section", { id, class: isStale && "stale", "aria-busy": String(isStale) }, children);
}

export function answer(goTo) {
  const [advice, clash] = [part("advice"), part("clash")];
  const problems = faults().filter(({ field }) => field[0] !== "trial");
  if (!advice && !clash) return problems.length ? trouble(problems, goTo, false) : waiting();
  return [
    problems.length > 0 && trouble(problems, goTo, true),
    clash ? clashing(clash) : decision(advice),
    h("div.columns", {},
      h("div.pane", { key: "picture" }, picture(advice ?? clash)),
      advice && h("div.pane", { key: "lines" }, region("advice", "by-line",
        h("h2", {}, "The advice, by line"), table(advice.lines, { hasBars: true }), advice.covers && table(advice.covers)))),
    options(),
    advice && details(advice),
  ];
}

function waiting() {
  const isStopped = part("work")?.state === "stopped";
  return h("section.waiting", { id: "waiting" },
    h("h2", {}, isStopped ? "Stopped before there was any advice" : "Finding the best mix"),
    h("p.note", {}, isStopped ? "Resume, or change the plan." : "The advice comes first. The frontier and the detail follow."));
}

export function trouble(problems, goTo, hasFigures) {
  const hidden = problems.length - MOST_FAULTS;
  return h("section.alert", { id: "faults", role: "alert" },
    h("h2", {}, hasFigures ? "The figures below are out of date until this is put right" : "There is no advice until this is put right"),
    h("ul", {}, problems.slice(0, MOST_FAULTS).map(({ field, message }) => h("li", {},
      field[0] === "lines" && !message.includes(field[1]) && `${field[1]}: `, message, " ",
      field.length > 0 && h("button.link", { type: "button", onclick: () => goTo(field) }, "Show me"))),
    hidden > 0 && h("li", {}, `And ${hidden} more.`)));
}

function clashing({ message, remedies: offered }) {
  const [verdict] = message.split("\n");
  return region("clash", "clash", h("div.alert", { role: "alert" },
    h("h2", {}, "No mix meets all of these limits"),
    h("p", {}, offered.length ? verdict : message),
    h("div.remedies", {}, remedies())));
}

function decision(advice) {
  const [change, earns, sure] = advice.decision;
  // The sentence above has the repriced figures, and the details have their table.
  const figures = advice.totals.rows.filter(({ cells }) => !cells[0].endsWith("repriced")).map(({ cells: [label, today, best, move] }) =>
    h("div", { key: label }, h("dt", {}, label), h("dd", {},
      h("strong", {}, best), !best.endsWith("%") && !label.includes("ariance") && h("small", {}, advice.unit),
      h("span", {}, best === today ? "as today" : `${move} from ${today}`))));
  const { warnings } = advice;
  const canCheck = !part("checks") && isCurrent("advice");
  return region("advice", "decision",
    advice.doubts.length > 0 && h("div.alert", {}, h("h2", {}, "Check the inputs before you act on this"), bullets(advice.doubts)),
    h("div", { key: "said", "aria-live": "polite" }, h("h2.headline", {}, change), h("p.earns", { class: earns.length > LONG && "long" }, earns)),
    h("p.sure", {}, sure, " ",
      !part("checks") && h("button.link", { type: "button", disabled: !canCheck, onclick: () => act("check") }, "Check the sampling error")),
    h("dl.figures", {}, figures),
    warnings.length > 0 && h("details.warnings", { id: "warnings" },
      h("summary", {}, warnings.length === 1 ? "A warning" : `${warnings.length} warnings`, h("span", { "aria-hidden": "true" }, warnings[0])),
      bullets(warnings)));
}

function picture(basis) {
  const [frontier, compared, tried] = ["frontier", "options", "trial"].map(part);
  const mark = (point, kind, name) => point && { ...point, kind, isStale: !isCurrent(name) };
  const from = part("clash") ? "clash" : "advice";
  const marks = [
    mark(basis.optimum, "optimum", from),
    mark(basis.today, "today", from),
    mark(tried?.point, "trial", "trial"),
    ...(compared?.points ?? []).map((point) => mark(point, "option", "options")),
  ].filter(Boolean);
  if (marks.length === 1 && !frontier?.points.length) return null;
  const hollow = marks.some(({ breaks }) => breaks) ? " A hollow mark breaks a limit." : "";
  return h("section", { id: "frontier", "aria-busy": String(!isCurrent("frontier")) },
    h("h2", {}, "The most profit at each level of risk"),
    chart({ axes: basis.axes, points: frontier?.points ?? [], isStale: !isCurrent("frontier"), marks, onPick: tryMix }),
    h("p.note", { key: "note", class: !isCurrent("frontier") && "stale" }, frontier?.note, hollow));
}

function options() {
  const compared = part("options");
  if (!compared) return null;
  const [sideBySide, ...others] = compared.tables;
  return region("options", "options",
    h("h2", {}, "The options side by side"),
    h("p.verdict", {}, compared.verdict),
    sideBySide && table(sideBySide, { best: compared.best }),
    compared.warnings.length > 0 && h("div.warnings", {}, bullets(compared.warnings)),
    others.length > 0 && h("details", {}, h("summary", {}, "What each changes, and how it stands to each limit"), others.map((each) => titled(each))));
}

function details(advice) {
  return [
    part("details") && region("details", "details", part("details").map(({ title, tables }) =>
      h("details.topic", { key: title }, h("summary", {}, title), tables.map((each) => titled(each))))),
    advice.remarks.length > 0 && region("advice", "remarks", h("div.note", {}, bullets(advice.remarks))),
    h("p.note.caption", {}, advice.caption),
  ];
}
