"use strict";

const RENEW_MS = 60_000;
const [N_KEYS, FIRST_ROWS, MOST_ROWS] = [9, 25, 5000];

// Each tab holds a case of its own. A reload keeps it, and what the tab can undo.
sessionStorage.reviewer ??= `tab ${crypto.getRandomValues(new Uint32Array(1))[0]}`;
const reviewer = sessionStorage.reviewer;
// Each entry has the nodes of one answer, and the label that it replaced, if any.
const done = JSON.parse(sessionStorage.answers ?? "[]");
let [offer, shown, progress, classes, nRows, isBusy] = [null, null, null, [], FIRST_ROWS, false];

const styleOf = (label) => (label === null ? "unlabeled" : `class-${classes.indexOf(String(label)) % 8}`);
const isEvents = () => progress?.subject === "event";
const isOffered = () => shown !== null && String(shown.node) === String(offer?.node);
const signature = () => ({ name: byId("reviewer").value.trim() || reviewer, note: byId("note").value.trim() || null });

function showAnswers({ classes: known, find }) {
  const names = known.map(String);
  classes = find === null ? names : [String(find), ...names.filter((name) => name !== String(find))];
  if (find !== null && classes.length === 1) classes.push(`not ${find}`);
  const buttons = classes.slice(0, N_KEYS).map((name, at) => {
    const button = element("button", element("kbd", String(at + 1)), " ", element("bdi", name));
    Object.assign(button, { className: styleOf(name) }).dataset.key = at + 1;
    return button;
  });
  byId("answers").replaceChildren(...buttons);
  byId("known").replaceChildren(...classes.map((name) => new Option(name)));
}

function summaryOf({ label, is_skipped: isSkipped, sought, belief: share }) {
  if (label !== null) return `It is labeled ${label}. Another answer changes that.`;
  if (isOffered()) return offer.summary;
  const leaning = share === null ? "It has no label." : `The belief that it is ${sought}: ${belief(share)}.`;
  return isSkipped ? `It was skipped. ${leaning}` : leaning;
}

function showTop() {
  byId("name").textContent = shown ? shown.node : `No ${progress.subject} is left to review`;
  Object.assign(byId("kind"), { hidden: !isOffered(), textContent: offer?.kind ?? "" });
  byId("summary").textContent = shown ? [summaryOf(shown), shown.remark].filter(Boolean).join(" ") : "";
  byId("back").hidden = !shown || isOffered();
  byId("clear").hidden = !shown || (shown.label === null && !shown.is_skipped);
  byId("features-file").hidden = byId("files").elements.edges.parentElement.hidden = isEvents();
}

// The case shows first, and the keys work again once all else has come.
async function show(node) {
  if (String(node) !== String(shown?.node)) nRows = FIRST_ROWS;
  const id = encodeURIComponent(node);
  const [view, state] = await Promise.all([node === undefined ? null : call(`review/node?node=${id}&rows=${nRows}`), call("review/progress")]);
  if (String(node) !== String(shown?.node)) byId("note").value = "";
  [shown, progress] = [view, state];
  showAnswers(progress);
  showWarnings(progress.warnings);
  showTop();
  showRing([]);
  showCase(shown);
  showProgress(progress);
  showRing(shown && !isEvents() ? await call(`review/ring?node=${id}`) : []);
  await showList();
}

async function showNext() {
  [offer = null] = await call("review/next", { reviewer });
  history.replaceState(null, "", location.pathname);
  await show(offer?.node);
}

const reload = () => (shown ? show(shown.node) : showNext());

async function open(node) {
  await show(node);
  if (location.hash !== addressOf(node)) history.pushState(null, "", addressOf(node));
  byId("name").focus();
}

// One thing at a time: a key that is pressed before the next case shows would answer it unseen.
async function perform(action) {
  if (isBusy) return;
  document.body.ariaBusy = isBusy = true;
  try {
    byId("trouble").textContent = "";
    await action().catch((error) => {
      if (error.status !== 409 && error.status !== 404) throw error;
      byId("trouble").textContent = error.message; // someone else was first, or the case is gone
      return showNext();
    });
  } catch (error) {
    const isLocked = error.status === 401 && !token;
    if (isLocked) byId("name").textContent = "This server needs its token";
    const silence = "The server did not answer. Start it again, then press the key once more.";
    byId("trouble").textContent = isLocked ? "" : error.status ? error.message : silence;
  }
  document.body.ariaBusy = isBusy = false;
}

function remember(text) {
  sessionStorage.answers = JSON.stringify(done.slice(-100));
  byId("saved").textContent = text;
  byId("note").value = "";
}

// A new label is refused if another reviewer has given a different one meanwhile. A change is not.
function sendLabels(nodes, label, isChange) {
  const { name, note } = signature();
  const items = nodes.map((node) => ({ [isEvents() ? "ticket" : "node"]: String(node), label, reviewer: name, note }));
  return call("labels", items, isChange ? "PUT" : "POST");
}

// A case from the queue leads to the next. One that the reviewer opened stays, to show the change.
async function settled(entry, text, moves = isOffered()) {
  done.push(entry);
  remember(`Saved: ${text}.`);
  await (moves ? showNext() : reload());
}

const answer = (label) => perform(async () => {
  if (!shown) return;
  await sendLabels([shown.node], label, shown.label !== null);
  await settled({ nodes: [shown.node], was: shown.label }, `${shown.node} is ${label}`);
});

const answerRing = (label) => perform(async () => {
  if (byId("ring").hidden) return;
  const ticked = [...byId("ring-members").querySelectorAll("input:checked")].map(({ value }) => value);
  const nodes = shown.label === null ? [shown.node, ...ticked] : ticked;
  if (!nodes.length) return;
  await sendLabels(nodes, label, false);
  const hadOffer = nodes.map(String).includes(String(offer?.node));
  await settled({ nodes, was: null }, `${counted(nodes.length, "case")} as ${label}`, hadOffer);
});

const move = (action, node) => call(`review/${action}`, { reviewer, node: String(node), ...signature() });

async function skip() {
  if (!shown || shown.label !== null) return;
  await move("skip", shown.node);
  await settled({ nodes: [shown.node], was: null }, `${shown.node} is skipped`);
}

async function takeBack() {
  if (byId("clear").hidden) return;
  await (shown.label === null ? move("hand-back", shown.node) : sendLabels([shown.node], null, true));
  if (shown.label !== null) done.push({ nodes: [shown.node], was: shown.label });
  remember(`Saved: ${shown.node} is open again.`);
  await reload();
}

async function undo() {
  if (!done.length) return remember("Nothing is left to undo.");
  const { nodes, was } = done.at(-1);
  try {
    if (was !== null) await sendLabels(nodes, String(was), true);
    else for (const node of nodes.toReversed()) await move("undo", node);
  } catch (error) {
    if (error.status) done.pop();
    throw error;
  }
  done.pop();
  remember(`Undone: ${nodes.join(", ")}.`);
  await (was === null ? showNext() : open(nodes[0]));
}

function showOther(isShown) {
  byId("other").hidden = !isShown;
  byId("other-label").value = "";
  if (isShown) byId("other-label").focus();
  else document.activeElement.blur();
}

function showMoreRows() {
  nRows = Math.min(8 * nRows, MOST_ROWS);
  return reload();
}

const KEYS = {
  a: () => answerRing(classes[0]),
  b: () => perform(showNext),
  e: () => perform(() => download("labels.csv")),
  h: () => perform(() => focusList("history")),
  m: () => perform(showMoreRows),
  n: () => byId("note").focus(),
  o: () => showOther(true),
  q: () => perform(() => focusList("queue")),
  r: () => perform(() => download("ranked.csv")),
  s: () => perform(skip),
  t: () => byId("ring-members").querySelectorAll("input").forEach((box) => (box.checked = true)),
  u: () => perform(undo),
  x: () => perform(takeBack),
  "/": () => byId("search-text").select(),
};

function press(key) {
  if (key === "arrowdown" || key === "arrowup") return moveInList(key === "arrowup" ? -1 : 1);
  if (/^[1-9]$/.test(key) && key <= classes.length) answer(classes[key - 1]);
  else if (Object.hasOwn(KEYS, key)) KEYS[key]();
  else return false;
  return true;
}

function followAddress() {
  if (location.hash.length < 2) return showNext();
  return open(decodeURIComponent(location.hash.slice(1)));
}

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("select, input:not([type=checkbox], [type=file])");
  if (event.key === "Escape") showOther(false);
  if (event.key === "Enter" && event.target.matches("#note, #reviewer")) event.target.blur();
  const isPlain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
  if (isPlain && !isTyping && press(event.key.toLowerCase())) event.preventDefault();
});
document.addEventListener("click", (event) => {
  const address = event.target.closest("a")?.getAttribute("href");
  if (address?.startsWith("#") && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    perform(() => open(decodeURIComponent(address.slice(1))));
  }
  press(event.target.closest("button")?.dataset.key);
});
window.addEventListener("popstate", () => perform(followAddress));
byId("more-answers").addEventListener("click", () => perform(() => ((nAnswers *= 4), showList())));
byId("reviewer").value = localStorage.reviewerName ?? "";
byId("reviewer").addEventListener("input", ({ target }) => (localStorage.reviewerName = target.value));
onSubmit("other", () => {
  answer(byId("other-label").value.trim());
  showOther(false);
});
onSubmit("search", () => perform(() => search(byId("search-text").value.trim())));
onSubmit("files", () => perform(takeInFiles));

const start = () => perform(async () => {
  lastUpdate = (await call("update")).event;
  await followAddress();
});
onLogin(start);
start();
// These never change the case. One that changed unasked could get the answer meant for another.
setInterval(() => offer && !document.hidden && call("review/next", { reviewer, n: 0 }).catch(() => {}), RENEW_MS);
setInterval(() => progress && !document.hidden && lookForFiles().catch(() => {}), POLL_MS);
