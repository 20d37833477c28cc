"use strict";

const N_KIND_STYLES = 6;
const knownKinds = [];

// A kind keeps its color from one case to the next.
function kindStyle(kind) {
  if (!knownKinds.includes(kind)) knownKinds.push(kind);
  return `kind-${knownKinds.indexOf(kind) % N_KIND_STYLES}`;
}

// A class such as 1 would read as a count.
const named = (label) => (/^[\d.-]+$/.test(String(label)) ? `class ${label}` : String(label));
const styled = (className, ...children) => Object.assign(element("span", ...children), { className });
const badge = (label) => ((label ?? null) === null ? "" : styled(`badge ${styleOf(label)}`, element("bdi", String(label))));
const belief = (share) => (share > 0.995 ? "over 99%" : share < 0.005 ? "under 1%" : `${Math.round(100 * share)}%`);
const kindKeys = (kinds) => [...new Set(kinds)].filter((kind) => (kind ?? null) !== null).map((kind) => styled(kindStyle(kind), kind));

function describeEntry({ action, label, was, reviewer, note, time }) {
  const changed = (was ?? null) !== null && was !== label ? ` (was ${was})` : "";
  const what = action === "answered" || action === "from a file" ? `${label}${changed}` : action + changed;
  const who = reviewer ? (action === "from a file" ? ` from ${reviewer}` : ` by ${reviewer}`) : "";
  const when = time ? `, ${new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })}` : "";
  return `${what}${who}${when}${note ? `: “${note}”` : ""}`;
}

function showNeighbors({ nodes, groups, degree, is_sampled: isSampled }) {
  byId("neighbors").hidden = !nodes;
  if (!nodes) return;
  drawAround(nodes, { styleOf, kindStyle });
  const about = isSampled ? "about " : "";
  const keys = groups.map(({ label, count, drawn }) => {
    return styled(styleOf(label), `${label ?? "no label"}: ${about}${whole(count)}${drawn < count ? ` (${drawn} drawn)` : ""}`);
  });
  const nLeftOut = degree - (nodes.length - 1);
  const rest = nLeftOut > 0 ? `Drawn in proportion; ${whole(nLeftOut)} of ${whole(degree)} neighbors are left out.` : "";
  byId("around-note").replaceChildren(...keys, degree ? rest : "It has no neighbors.");
  byId("around-kinds").replaceChildren(...kindKeys(nodes.flatMap(({ edges }) => (edges ?? []).map(({ type }) => type))));
}

function showEvents({ noun, title, columns, rows, total, amount }) {
  byId("events").hidden = !rows.length;
  const has = (field) => rows.some((row) => (row[field] ?? null) !== null && row[field] !== "");
  const fields = [
    ["when", "when", (row) => row.when],
    ["direction", "direction", (row) => (row.direction === "in" ? "in, from" : "out, to")],
    ["other", isEvents() ? "event" : "other end", (row) => element("span", linkTo(row.other), badge(row.label))],
    ["type", isEvents() ? "shares" : "kind", (row) => row.type ?? ""],
  ].filter(([field]) => has(field));
  const cellsOf = (row) => [...fields.map(([, , show]) => show(row)), ...row.cells];
  fillTable("event-rows", [...fields.map(([, head]) => head), ...columns], rows.map(cellsOf));
  const which = noun !== "edge" ? "the latest " : columns.length ? "the heaviest " : "";
  const some = rows.length < total ? `${which}${whole(rows.length)} of ` : "";
  byId("events-title").textContent = `${title ?? (noun === "edge" ? "Its edges" : "Its events")}: ${some}${whole(total)}`;
  byId("more-rows").hidden = rows.length >= total || rows.length < nRows;
  drawTimeline(rows, kindStyle);
  const scale = (amount ?? null) === null ? "" : `A longer line is a larger ${amount}.`;
  byId("timeline-note").replaceChildren(...(has("time") ? [...kindKeys(rows.map(({ type }) => type)), scale] : []));
}

function showCase(view) {
  byId("case").hidden = !view;
  if (!view) return;
  byId("why").hidden = !view.reasons.length;
  byId("why-title").textContent = view.sought === null ? "Why" : `What speaks for ${named(view.sought)}`;
  byId("details").replaceChildren(...view.reasons.map((text) => element("li", text)));
  fillTable("cells", ["fact", "this case", "typical"], view.facts);
  showNeighbors(view);
  showEvents(view.events);
  byId("trail").hidden = !view.trail.length;
  byId("trail-entries").replaceChildren(...view.trail.map((entry) => element("li", describeEntry(entry))));
}

// Nothing is ticked at first: a link to a suspect is no verdict, as victims have such links too.
function showRing(members) {
  byId("ring").hidden = !members.length;
  byId("ring-members").replaceChildren(...members.map(({ node, belief: share, to, through }) => {
    const box = Object.assign(element("input"), { type: "checkbox", value: node, ariaLabel: `Include ${node}` });
    const link = through === null ? `linked to ${to}` : `linked to ${to} through ${through}`;
    return element("li", box, " ", linkTo(node), styled("aside", ` ${belief(share)}, ${link}`));
  }));
  const all = element("button", element("kbd", "t"), " tick all");
  all.dataset.key = "t";
  byId("ring-answers").replaceChildren(all, ...classes.slice(0, 2).map((name, at) => {
    const key = at ? [] : [element("kbd", "a"), " "];
    const button = element("button", ...key, "it and the ticked are ", element("bdi", name));
    button.addEventListener("click", () => answerRing(name));
    return Object.assign(button, { className: styleOf(name) });
  }));
}
