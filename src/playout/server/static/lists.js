"use strict";

const N_ANSWERS = 30;
let [listKind, nAnswers, searched] = ["queue", N_ANSWERS, ""];

const addressOf = (node) => `#${encodeURIComponent(node)}`;

function linkTo(node) {
  const link = Object.assign(element("a", element("bdi", String(node))), { href: addressOf(node) });
  if (String(node) === String(shown?.node)) link.ariaCurrent = "true";
  return link;
}

function describeQueued({ belief: share, holder, about }) {
  const held = holder === reviewer ? "yours" : holder ? "with another reviewer" : null;
  return [share === null ? null : belief(share), about, held].filter(Boolean).join(", ");
}

const LISTS = {
  queue: {
    title: () => "Queue",
    path: () => "review/queue",
    describe: (item) => styled("aside", ` ${describeQueued(item)}`),
    note: (items) => (items.length ? (isEvents() ? "The order changes as new events come." : "The order changes with each answer.") : "Nothing is queued."),
  },
  history: {
    title: () => "Past answers and skips",
    path: () => `review/history?most=${nAnswers}`,
    describe: (item) => styled("aside", ` ${describeEntry(item)}`),
    note: (items) => (items.length ? "Open one to change it." : "There are none yet."),
  },
  search: {
    title: () => `Ids with “${searched}”`,
    path: () => `review/search?text=${encodeURIComponent(searched)}`,
    describe: ({ label, about }) => element("span", badge(label), about ? styled("aside", ` ${about}`) : ""),
    note: (items) => (items.length ? "" : "No id has that text."),
  },
};

async function showList(kind = listKind) {
  const list = LISTS[kind];
  const items = await call(list.path());
  listKind = kind;
  byId("list-title").textContent = list.title();
  byId("list").replaceChildren(...items.map((item) => element("li", linkTo(item.node), list.describe(item))));
  byId("list-note").textContent = list.note(items);
  byId("more-answers").hidden = kind !== "history" || items.length < nAnswers;
  for (const button of byId("list-keys").children) button.ariaPressed = { q: "queue", h: "history" }[button.dataset.key] === kind;
  return items;
}

async function focusList(kind) {
  await showList(kind);
  byId("list").querySelector("a")?.focus();
}

// An exact id opens at once. Otherwise the reviewer picks from the list.
async function search(text) {
  searched = text;
  const items = await showList("search");
  const exact = items.find(({ node }) => String(node) === text) ?? (items.length === 1 ? items[0] : null);
  if (exact) await open(exact.node);
  else byId("list").querySelector("a")?.focus();
}

function moveInList(step) {
  const links = [...byId("list").querySelectorAll("a")];
  const at = links.indexOf(document.activeElement);
  if (at >= 0) links[at + step]?.focus();
  return at >= 0;
}
