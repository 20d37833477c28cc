"use strict";

const byId = (id) => document.getElementById(id);
const percent = (share) => (share === null ? "none" : `${(100 * share).toFixed(1)}%`);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const whole = (count) => Math.round(count).toLocaleString("en");
let token = "";

// Ids, labels and cells are users' text, so they only ever go in as text nodes.
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function fillTable(id, head, rows) {
  const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell instanceof Node ? cell : String(cell))));
  const all = [row("th", head), ...rows.map((cells) => row("td", cells))];
  byId(id).replaceChildren(...(rows.length ? all : []));
}

function showWarnings(warnings) {
  byId("slips").textContent = warnings.map((text) => `Warning: ${text}.`).join(" ");
}

async function send(path, body, method = "POST") {
  const isFile = body instanceof File;
  const headers = { "Content-Type": isFile ? "application/octet-stream" : "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(path, { headers, ...(body && { method, body: isFile ? body : JSON.stringify(body) }) });
  byId("login").hidden = response.status !== 401;
  if (!response.ok) throw Object.assign(new Error((await response.json()).detail), { status: response.status });
  return response;
}

// JSON.parse would round an id above 2^53, so such an integer becomes text, which finds the same node.
function parseExactly(json) {
  const isLong = (part) => /^-?\d+$/.test(part) && !Number.isSafeInteger(Number(part));
  const stringOrNumber = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
  return JSON.parse(json.replace(stringOrNumber, (part) => (isLong(part) ? `"${part}"` : part)));
}

const call = async (...request) => parseExactly(await (await send(...request)).text());

function onSubmit(id, act) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

function onLogin(act) {
  onSubmit("login", () => {
    token = byId("token").value;
    document.activeElement.blur();
    act();
  });
}
