// What the server has said, and what is on its way there. Requests go one at a time, in the order in which they were made.

export const store = {
  parts: {},
  revision: 0,
  /** Why the server cannot be reached, and the last request that it refused. */
  offline: "",
  refusal: "",
  /** Text by field: being typed, or sent and not yet echoed. */
  typing: new Map(),
  sent: new Map(),
  uploading: "",
};

const queue = [];
const RETRY_MS = 1000;
let isSending = false;
let redraw = () => {};

export const keyOf = (field) => JSON.stringify(field);
export const part = (name) => store.parts[name]?.value ?? null;
export const isWaiting = () => isSending || queue.length > 0;
export const refresh = () => redraw();
/** A line may be called "constructor". */
export const own = (table, name) => (table && Object.hasOwn(table, name) ? table[name] : undefined);

export const idOfKey = (key) => `field-${encodeURIComponent(key)}`;
/** Whether a field in sight has text that has not been sent, or that was refused. */
export const isTyping = () => [...store.typing.keys()].some((key) => document.getElementById(idOfKey(key)));
export const isLatest = (name) => !isWaiting() && !store.offline && store.parts[name]?.revision === store.revision;
/** Whether a part answers the fields as they now stand. */
export const isCurrent = (name) => isLatest(name) && !isTyping();

export function textOf(field, saved) {
  const key = keyOf(field);
  return store.typing.get(key) ?? store.sent.get(key)?.text ?? saved ?? "";
}

export function set(field, text) {
  const key = keyOf(field);
  const echo = { text, revision: Infinity };
  store.typing.delete(key);
  store.sent.set(key, echo);
  // A slider's steps that are still waiting give way to its latest.
  if (queue.at(-1)?.key === key) queue.pop();
  return enqueue({ key, echo, path: "edit", body: { edits: [{ do: "set", field, text }] } });
}

export const edit = (...edits) => act("edit", { edits });
export const act = (path, body = {}) => enqueue({ path, body });
export const upload = (file) => enqueue({ path: `upload?name=${encodeURIComponent(file.name)}`, file });

/** Resolves to whether the server took the request. */
function enqueue(request) {
  return new Promise((resolve) => {
    if (!request.file) store.refusal = "";
    queue.push({ ...request, resolve });
    sendAll();
    redraw();
  });
}

async function sendAll() {
  if (isSending) return;
  isSending = true;
  while (queue.length) {
    const request = queue.shift();
    store.uploading = request.file?.name ?? "";
    const isTaken = await send(request);
    if (request.echo && store.sent.get(request.key) === request.echo) {
      request.echo.revision = store.revision;
      // What was refused stays in its field, to be put right.
      if (!isTaken) store.typing.set(request.key, request.echo.text);
    }
    request.resolve(isTaken);
  }
  store.uploading = "";
  isSending = false;
  forgetEchoes();
  redraw();
}

async function send({ path, body, file }) {
  try {
    const response = await fetch(`/api/${path}`, { method: "POST", body: file ?? JSON.stringify(body) });
    const isJson = response.headers.get("content-type") === "application/json";
    const answer = isJson ? await response.json() : { error: await response.text() };
    if (!response.ok) store.refusal = answer.error;
    store.revision = Math.max(store.revision, answer.revision ?? 0);
    return response.ok;
  } catch {
    store.refusal = file ? `${file.name} could not be sent. A folder cannot be dropped.` : "That did not reach linemix.";
    return false;
  }
}

function forgetEchoes() {
  for (const [key, { revision }] of store.sent) {
    if (revision <= store.parts.form?.revision) store.sent.delete(key);
  }
}

export async function listen(onChange) {
  redraw = onChange;
  for (let version = 0; ; ) {
    let news;
    try {
      const response = await fetch(`/api/state?since=${version}`);
      if (response.status === 403) {
        store.offline = await response.text();
        return redraw();
      }
      news = await response.json();
    } catch {
      store.offline = "linemix has stopped, so these figures can no longer change. To go on, run linemix serve again.";
      redraw();
      version = 0;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      continue;
    }
    version = news.version;
    Object.assign(store.parts, news.parts);
    Object.assign(store, { offline: "", revision: Math.max(store.revision, news.revision) });
    forgetEchoes();
    redraw();
  }
}

/** The faults to show. Older ones stay until the next answer, so that the form does not jump. */
export function faults() {
  const tried = part("trial")?.fault;
  return [...(part("faults") ?? []), ...(tried ? [tried] : [])].map(([field, message]) => ({ field, message }));
}

export const startsWith = (field, start) => start.every((step, place) => field[place] === step);
export const faultAt = (field) => faults().find((fault) => keyOf(fault.field) === keyOf(field))?.message;
export const clashesAt = (field) => (part("clash")?.places ?? []).some((place) => keyOf(place) === keyOf(field));
