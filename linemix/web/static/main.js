// The frame of the page: its header, which screen is shown, the state of the work, and the downloads.

import { answer } from "./answer.js";
import { controls, showTab, tabOf } from "./controls.js";
import { h, patch } from "./dom.js";
import { idOf } from "./fields.js";
import { addFiles, readScreen, startScreen } from "./files.js";
import { act, isCurrent, isLatest, isTyping, isWaiting, listen, part, store } from "./store.js";

const app = document.getElementById("app");
const RESULTS = { "report.html": "Report", "results.xlsx": "Workbook" };
let screen = sessionStorage.getItem("screen");
let isPresenting = false;
let isDragging = false;
let isDrawing = false;
/** The results that were asked for before they were made. */
const wanted = new Set();

function show(name) {
  screen = name;
  sessionStorage.setItem("screen", name);
  draw();
}

function currentScreen() {
  const start = part("start");
  if (!start.plan && !start.files.length) return "start";
  return screen ?? (start.plan ? "advice" : "read");
}

/** Bring a field into view, wherever it is. */
function goTo(field) {
  const tab = field[0] === "lines" && ["premium", "cv"].includes(field[2]) ? undefined : tabOf(field);
  isPresenting = false;
  if (tab) showTab(tab);
  show(tab ? "advice" : "read");
  (document.getElementById(idOf(field)) ?? document.getElementById(idOf(field.slice(0, 2))))?.focus();
}

function save(name) {
  Object.assign(document.createElement("a"), { href: `/api/download/${name}`, download: name }).click();
}

async function askFor(name) {
  if (await act("check")) wanted.add(name);
  draw();
}

/** A wish for the report lapses if the work ends without it. */
function saveWhatIsReady() {
  if (isCurrent("checks") && part("checks")) {
    wanted.forEach(save);
    wanted.clear();
  } else if (workState() !== "busy") wanted.clear();
}

function workState() {
  if (store.offline) return "offline";
  return isWaiting() || !isLatest("work") ? "busy" : part("work").state;
}

async function startAgain() {
  if (!confirm("Start again? Your changes and dropped files will be cleared from the page.")) return;
  await act("clear");
  store.typing.clear();
  show("read");
}

function status() {
  const state = workState();
  const { stage, done, total } = (state === "busy" && isLatest("work") && part("work")) || {};
  const isFaulty = part("faults")?.length > 0 || part("clash");
  const said = {
    busy: store.uploading ? `Adding ${store.uploading}` : (stage ?? "Working"),
    stopped: "Stopped. Anything in grey is out of date.",
    idle: isTyping() ? "Press Enter to apply what you typed" : isFaulty ? "Needs attention" : "Up to date",
    offline: "Not connected",
  }[state];
  return h("footer", { id: "status", "data-state": state, class: state === "idle" && isFaulty && "faulty" },
    stage && h("progress", { "aria-label": "Progress", key: total ? "steps" : "endless", ...(total ? { max: total, value: done } : {}) }),
    h("span", { title: said }, said),
    stage && h("button.link", { type: "button", onclick: () => act("cancel") }, "Cancel"),
    state === "stopped" && h("button.link", { type: "button", onclick: () => act("resume") }, "Resume"));
}

function header(shown, form) {
  const name = form.settings.find(({ key }) => key === "name").text || "The mix of business";
  document.title = shown === "start" ? "linemix" : `${name} · linemix`;
  if (shown === "start") return h("header.top", {}, h("img", { src: "/static/icon.svg", alt: "" }), h("h1", {}, "linemix"));
  const hasAdvice = Boolean(part("advice")) && !part("faults")?.length && !store.offline;
  const button = (label, onclick, more = {}) => h("button", { type: "button", key: label, onclick, ...more }, label);
  const present = () => {
    isPresenting = !isPresenting;
    draw();
  };
  return h("header.top", {},
    h("img", { src: "/static/icon.svg", alt: "" }),
    h("h1", {}, h("bdi", {}, name)),
    h("nav", { "aria-label": "Screens" },
      button("Advice", () => show("advice"), { "aria-current": shown === "advice" && "page" }),
      button("What was read", () => show("read"), { "aria-current": shown === "read" && "page" })),
    h("div.actions", {},
      button("Undo", () => act("undo"), { class: "quiet", disabled: !form.can_undo }),
      shown === "advice" && button("Present", present, { class: "quiet", "aria-pressed": String(isPresenting) }),
      button("Start again", startAgain, { class: "quiet" })),
    h("div.downloads", { role: "group", "aria-label": "Download" },
      Object.entries(RESULTS).map(([file, label]) =>
        button(label, () => askFor(file), { disabled: !hasAdvice, class: wanted.has(file) && "wanted", title: `Download ${file}` })),
      button("Plan", async () => (await act("ready")) && save("plan.zip"), { disabled: !part("read")?.is_read || Boolean(store.offline), title: "Download the plan with its files, each of them whole" })));
}

function draw() {
  // Taking away a field that has the focus sends its text, which asks for a drawing in the middle of this one.
  if (isDrawing) return queueMicrotask(draw);
  isDrawing = true;
  try {
    drawNow();
  } finally {
    isDrawing = false;
  }
}

function drawNow() {
  const [start, form] = [part("start"), part("form")];
  const notice = store.offline || store.refusal;
  const dismiss = () => {
    store.refusal = "";
    draw();
  };
  const said = notice && h("div.notice", { role: "alert" }, h("p", {}, notice),
    !store.offline && h("button.remove", { type: "button", "aria-label": "Dismiss", onclick: dismiss }, "×"));
  if (!start) return patch(app, said ? [said] : []);
  saveWhatIsReady();
  const shown = currentScreen();
  const openDemo = async (name) => (await act("demo", { name })) && show("advice");
  const body = {
    start: () => startScreen(start, openDemo),
    read: () => readScreen(start, form, () => show("advice")),
    advice: () => h("div.desk", { key: "desk", class: isPresenting && "presenting" },
      h("button.skip", { type: "button", onclick: () => document.getElementById("main").focus() }, "Skip to the advice"),
      !isPresenting && controls(form), h("main.answer", { id: "main", tabindex: -1 }, answer(goTo))),
  }[shown]();
  const suggestions = (id, values) => h("datalist", { id }, values.map((value) => h("option", { value })));
  app.classList.toggle("dragging", isDragging);
  patch(app, [header(shown, form), said, body, (shown !== "start" || store.uploading) && status(), suggestions("names", form.names), suggestions("measures", form.measures)].filter(Boolean));
}

function onDrag(event) {
  if (!event.dataTransfer?.types.includes("Files") || !part("start")) return;
  // Otherwise the browser would leave the page to show the file.
  event.preventDefault();
  if (event.type === "drop") {
    if (part("start").plan) store.refusal = "Files cannot be added to a plan that is open. Start again, and then drop them.";
    else {
      addFiles([...event.dataTransfer.files]);
      show("read");
    }
  }
  if (isDragging !== (event.type === "dragover") || event.type === "drop") {
    isDragging = event.type === "dragover";
    draw();
  }
}

for (const type of ["dragover", "dragleave", "drop"]) document.addEventListener(type, onDrag);
// The cookie now stands for the token, which should not be on a boardroom's screen or in a bookmark.
history.replaceState(null, "", "/");
listen(draw);
