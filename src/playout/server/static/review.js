"use strict";

const RENEW_MS = 60_000;
const N_KEYS = 9;
const whole = (count) => Math.round(count).toLocaleString("en");

// Each tab is a reviewer. A reload keeps its node, and what it can undo.
sessionStorage.reviewer ??= `tab ${crypto.getRandomValues(new Uint32Array(1))[0]}`;
const reviewer = sessionStorage.reviewer;
const done = JSON.parse(sessionStorage.done ?? "[]");
let [offer, classes, isBusy] = [null, [], false];

const styleOf = (label) => (label === null ? "unlabeled" : `class-${classes.indexOf(String(label)) % 8}`);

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

function showNode(view) {
  byId("name").textContent = offer ? offer.node : "No node is left to review";
  Object.assign(byId("kind"), { hidden: !offer, textContent: offer?.kind ?? "" });
  byId("summary").textContent = offer?.summary ?? "";
  byId("details").replaceChildren(...(offer?.details ?? []).map((text) => element("li", text)));
  fillTable("cells", ["feature", "value"], view.cells);
  drawAround(view, styleOf);
  const keys = [...new Set(view.nodes.slice(1).map((each) => each.label))].map((label) => {
    return Object.assign(element("span", String(label ?? "no label")), { className: styleOf(label) });
  });
  const nDrawn = view.nodes.filter((each) => each.via === 0).length;
  const some = nDrawn < view.degree ? `${nDrawn} of ` : "";
  byId("around-note").replaceChildren(...keys, offer ? some + counted(view.degree, "neighbor") : "");
}

const TOO_WIDE = 0.5; // as in decisions/estimate.py

function describeEstimate(name, { share, low, high, nodes, audits, expected }) {
  if (share === null && expected === null) return `${name}: no rate can be known yet, as no audit is answered.`;
  if (share === null) return `${name}: about ${whole(expected * nodes)} by the model's own count, which no audit has checked yet.`;
  const interval = `${whole(Math.floor(low * nodes + 1e-6))} to ${whole(Math.ceil(high * nodes - 1e-6))}`;
  if (high - low >= TOO_WIDE) {
    return `${name}: about ${whole(share * nodes)}, unconfirmed. After ${counted(audits, "audit")}, the 95% interval tells nothing yet: ${interval}.`;
  }
  const basis = `${percent(share)} of ${counted(nodes, "node")}, by ${counted(audits, "audit")}`;
  return `${name}: about ${whole(share * nodes)} (95% interval: ${interval}). That is ${basis}.`;
}

function showProgress({ find, reviewed, skipped, estimates, found, history }) {
  const shown = (find === null ? classes.slice(0, N_KEYS) : [String(find)]).filter((c) => Object.hasOwn(estimates, c));
  const curveOf = (name) => (Object.hasOwn(found, name) ? found[name] : [[0, 0], [reviewed, 0]]);
  byId("counts").textContent = `${whole(reviewed)} reviewed, ${whole(skipped)} skipped`;
  byId("found-title").textContent = find === null ? "Answers" : `Found: ${whole(curveOf(shown[0]).at(-1)[1])} ${find}`;
  drawChart("found", shown.map((name) => [styleOf(name), curveOf(name)]), reviewed, whole);

  const series = shown.flatMap((name) => {
    const { share, low, high, nodes, expected } = estimates[name];
    const points = [...history.map(([x, point]) => [x, point[name]]), [reviewed, [share ?? expected, low, high, nodes]]];
    const known = points.filter(([, point]) => Array.isArray(point) && point[0] !== null);
    // The first intervals are far wider than the last, and would flatten the chart.
    const line = (part) => known.map(([x, point]) => [x, Math.min(point[part], 2 * high) * point[3]]);
    return [...(find === null ? [] : [["band", [...line(1), ...line(2).reverse()]]]), [styleOf(name), line(0)]];
  });
  byId("left-title").textContent = find === null ? "Still unlabeled" : `Still out there: ${find}`;
  drawChart("left", series, reviewed, whole);
  byId("estimates").replaceChildren(...shown.map((name) => element("li", describeEstimate(name, estimates[name]))));
}

async function showNext() {
  const [next] = await call("review/next", { reviewer });
  const [view, progress] = await Promise.all([
    next ? call(`review/node?node=${encodeURIComponent(next.node)}`) : { cells: [], nodes: [], links: [] },
    call("review/progress"),
  ]);
  offer = next;
  showAnswers(progress);
  showWarnings(progress.warnings);
  showNode(view);
  showProgress(progress);
}

// One thing at a time: a key that is pressed before the next node shows would answer unseen.
async function perform(action) {
  if (isBusy) return;
  document.body.ariaBusy = isBusy = true;
  try {
    byId("trouble").textContent = "";
    await action().catch((error) => {
      if (error.status !== 409) throw error;
      byId("trouble").textContent = error.message; // someone else was first
    });
    await showNext();
  } catch (error) {
    const isLocked = error.status === 401 && !token;
    if (isLocked) byId("name").textContent = "This server needs its token";
    const silence = "The server did not answer. Start it again, then press the key once more.";
    byId("trouble").textContent = isLocked ? "" : error.status ? error.message : silence;
  }
  document.body.ariaBusy = isBusy = false;
}

function remember(text) {
  sessionStorage.done = JSON.stringify(done.slice(-100));
  byId("saved").textContent = text;
}

async function settle(path, body, text) {
  if (!offer) return;
  await call(path, { node: offer.node, ...body });
  if (done.at(-1) !== offer.node) done.push(offer.node);
  remember(`Saved: ${offer.node} ${text}.`);
}

const answer = (label) => perform(() => settle("labels", { label }, `is ${label}`));

async function undo() {
  if (!done.length) return remember("Nothing is left to undo.");
  await call("review/undo", { reviewer, node: done.at(-1) }).catch((error) => {
    if (error.status === 409) done.pop();
    throw error;
  });
  remember(`Undone: ${done.pop()}.`);
}

async function exportLabels() {
  const href = URL.createObjectURL(await (await send("labels.csv")).blob());
  Object.assign(element("a"), { href, download: "labels.csv" }).click();
}

function showOther(isShown) {
  byId("other").hidden = !isShown;
  byId("other-label").value = "";
  if (isShown) byId("other-label").focus();
  else document.activeElement.blur();
}

function press(key) {
  if (/^[1-9]$/.test(key) && key <= classes.length) answer(classes[key - 1]);
  else if (key === "s") perform(() => settle("review/skip", { reviewer }, "is skipped"));
  else if (key === "u") perform(undo);
  else if (key === "e") perform(exportLabels);
  else if (key === "o") showOther(true);
  else return false;
  return true;
}

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") showOther(false);
  const isPlain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
  if (isPlain && event.target.tagName !== "INPUT" && press(event.key.toLowerCase())) event.preventDefault();
});
document.addEventListener("click", (event) => press(event.target.closest("button")?.dataset.key));
onSubmit("other", () => {
  answer(byId("other-label").value.trim());
  showOther(false);
});
const refresh = () => perform(async () => {});
onLogin(refresh);
refresh();
// This only renews the lease. A node that changed unasked could get the answer meant for another.
setInterval(() => offer && !document.hidden && call("review/next", { reviewer, n: 0 }).catch(() => {}), RENEW_MS);
