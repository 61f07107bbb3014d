// Where the work starts: a demo or dropped files, and then what was read from them.

import { card, lineGrid } from "./controls.js";
import { h } from "./dom.js";
import { labelled, list, tick, words } from "./fields.js";
import { act, faults, isCurrent, own, part, refresh, store, upload } from "./store.js";
import { bullets, table } from "./tables.js";

const DEMOS = {
  schedule_p: ["A planner's book", "Five lines of a real insurer, forecast from ten years of its loss ratios."],
  reinsurance: ["A buyer's renewal", "A made-up catastrophe book, with seven covers and two brokers' options."],
};
const KINDS = { lines: "The lines", scenarios: "Simulated years", events: "Events by year", history: "Past years", large_losses: "Large claims", listing: "Large claims" };

export function addFiles(files) {
  const { most_bytes: most, limit } = part("start");
  store.refusal = "";
  for (const file of files) {
    if (file.size <= most) upload(file);
    else store.refusal = `${file.name} was not added: dropped files may come to ${limit} in all. For larger ones, use 'linemix serve PLAN'.`;
  }
  refresh();
}

function chooser(label, style) {
  const onchange = (event) => {
    addFiles([...event.target.files]);
    event.target.value = "";
  };
  return h("label.button", { class: style }, label, h("input.unseen", { type: "file", multiple: true, onchange }));
}

export function startScreen(start, openDemo) {
  return h("main.start", { id: "main", key: "start" },
    h("h2.headline", {}, "Which mix of business earns most for its risk?"),
    h("div.drop", {},
      h("p.lead", {}, "Drop your files here"),
      h("p", {}, "Simulated losses, events or past loss ratios, and a table of lines if you have one. Or a plan with its tables."),
      chooser("Choose files", "primary"),
      h("p.note", {}, `Workbooks, CSV or Parquet, up to ${start.limit} in all. They stay on this machine, and the copies are deleted when linemix stops.`)),
    h("h3", {}, "Or start from a demo"),
    h("div.demos", {}, start.demos.map((name) => {
      const [title, about] = DEMOS[name] ?? [words(name), ""];
      return h("button", { type: "button", onclick: () => openDemo(name) }, h("strong", {}, title), h("span", {}, about));
    })));
}

export function readScreen(start, form, seeAdvice) {
  const read = part("read");
  const problems = faults().filter(({ field }) => ["files", "book", "large_losses", "lines"].includes(field[0]));
  const general = problems.filter(({ field }) => field[0] === "files" || (field[0] === "book" && !form.book.some(({ key }) => key === field[1])));
  const isReady = Boolean(read?.is_read) && problems.length === 0;
  const said = [...(read?.advice ?? []), ...(read?.warnings ?? [])];
  const heading = !read ? "Reading the files" : isReady ? "Is this your book?" : "Something is needed before there is advice";
  return h("main.read", { id: "main", key: "read" },
    h("div.opening", {},
      h("div", {}, h("h2.headline", {}, heading),
        read && h("p.sure", {}, isReady ? "Compare these figures with some that you know, before you take any advice." : "Put right what is marked below. Your own files are not changed.")),
      h("button.primary", { type: "button", disabled: !isReady, onclick: seeAdvice }, "See the advice")),
    general.map(({ message }) => h("div.alert", { role: "alert" }, h("p", {}, message))),
    read?.overview && h("section", { id: "overview", class: !(isCurrent("read") && isReady) && "stale" }, table(read.overview)),
    said.length > 0 && h("div.warnings", {}, bullets(said)),
    form.lines.length > 0 && h("div.columns", {},
      h("section.pane", { id: "premiums" }, h("h2", {}, "Premiums and expenses"), lineGrid(form, form.read_terms),
        h("p.note", {}, "Grey figures are as read. A new premium leaves simulated losses as they are, unless you have typed a loss ratio for the line.")),
      h("section.pane", {}, h("h2", {}, "The plan"),
        h("div.fields", {},
          form.settings.filter(({ key }) => ["name", "unit"].includes(key))
            .map((box) => labelled(["settings"], box, { placeholder: box.key === "unit" ? "such as USD m" : undefined })),
          form.book.map((box) => labelled(["book"], box))),
        form.entries.large_losses.map(({ id, fields }) =>
          card(["large_losses", id], fields, "Large losses", h("div.fields.thirds.wide", {}, fields.filter(({ key }) => key !== "name").map((box) => labelled(["large_losses", id], box))))))),
    h("section", { id: "tables" },
      h("h2", {}, "The tables"),
      !start.plan && h("div.chips", {},
        start.files.map((name) => h("span.chip", { key: name }, h("bdi", {}, name),
          h("button.remove", { type: "button", "aria-label": `Remove ${name}`, onclick: () => confirm(`Remove ${name}? This cannot be undone.`) && act("remove", { name }) }, "×"))),
        chooser("Add files")),
      read?.tables.map((each) => found(each, form, read.is_surveyed))),
    read?.notes.length > 0 && h("details.topic", {}, h("summary", {}, "Notes on what was read"), bullets(read.notes)));
}

/** One table: what it was taken for, and under each heading what that is read as. */
function found({ name, key, fault, left_out: isLeftOut, takes_line: takesLine, meanings, choices, headings, rows, count }, form, isSurveyed) {
  const kind = isLeftOut ? "Left out" : key ? (KINDS[key] ?? words(key)) : "Not understood";
  const [mapped, options] = [own(form.headings, name), own(form.tables, name)];
  const meaning = (heading) => {
    const taken = own(mapped, heading) ? undefined : own(meanings, heading);
    const all = [["", taken ? `Read as ${taken.replaceAll("_", " ")}` : "As headed"], ...choices.map((choice) => [choice, choice.replaceAll("_", " ")])];
    return list(["headings", name, heading], own(mapped, heading), all, { "aria-label": `${name}: read ${heading} as`, class: own(mapped, heading) && "changed" });
  };
  return h("section.found", { key: name, "aria-label": name, class: fault && "faulty" },
    h("header", {}, h("h3", {}, h("bdi", {}, name)), h("span.tag", {}, kind),
      count !== undefined && h("span.note", {}, `${count.toLocaleString("en-GB")} ${count === 1 ? "row" : "rows"}`),
      takesLine && list(["tables", name, "line"], options?.line, [["", "Its line: as read"], ...form.lines.map((line) => [line.name, line.name])], { "aria-label": `${name}: its line` }),
      isSurveyed && tick(["tables", name, "left_out"], options?.left_out, "Leave it out")),
    isLeftOut && h("p.note", {}, "It is not read. If other sheets of its workbook are, a downloaded plan still has the whole workbook."),
    fault && headings && h("p", {}, "If a heading is not the usual one, choose below what to read it as. A table of lines needs a line and a premium."),
    fault && h("p.fault", {}, fault),
    headings && !isLeftOut && h("div.scroll", {}, h("table.glance", {},
      h("thead", {}, h("tr", {}, headings.map((heading) => h("th", { scope: "col" }, h("bdi", {}, heading), meaning(heading))))),
      h("tbody", {}, rows.map((row) => h("tr", {}, row.map((cell) => h("td", {}, cell))))))));
}
