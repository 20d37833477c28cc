"use strict";

const REFRESH_MS = 2000;
const N_REASONS = 6;
const N_PICKED = 8;

function describeGraph({ nodes, edges, featured, directed, edge_types: types, repeats }) {
  const typed = types.length ? ` of ${counted(types.length, "type")}` : "";
  return [
    counted(nodes, "node") + (featured ? ` (${featured.toLocaleString("en")} with features)` : ""),
    counted(edges, directed ? "directed edge" : "edge") + typed,
    ...(repeats === "mean" ? [] : [`repeats: ${repeats}`]),
  ].join(", ");
}

// The headline and the sentence below it.
function verdict({ rounds, mistakes, imbalance, per_class: scores, bandit }, chance) {
  if (bandit) {
    const right = `${(bandit.rounds - bandit.mistakes).toLocaleString("en")} of ${bandit.rounds.toLocaleString("en")}`;
    return [`${right} guesses were right`, "The only feedback is right or wrong. The bound is on the mean over seeds."];
  }
  if (!rounds) return ["No labels yet", ""];
  const correct = `${percent(1 - mistakes / rounds)} of ${counted(rounds, "label")} predicted correctly`;
  if (!imbalance) return [correct, ""];
  const { common, share, rare } = imbalance;
  if (rare === null) {
    return [`Every label so far is ${common}`, "No rate can be known yet, and nothing can be scored. The review ranks the other nodes."];
  }
  const average = scores[rare].average_precision;
  return [
    average === null
      ? `The rare class, ${rare}, has too few labels for a score`
      : `The rare class, ${rare}, has an average precision of ${percent(average)}, where chance gives ${percent(chance(rare))}`,
    `Accuracy misleads here: ${correct}, and always saying ${common} would score ${percent(share)}.`,
  ];
}

function chanceIn(scores) {
  const scored = Object.values(scores).reduce((sum, score) => sum + score.support, 0);
  return (name) => scores[name].support / scored;
}

function fillScores(id, scores, names) {
  const chance = chanceIn(scores);
  const rows = names.map((name) => {
    const { support, precision, recall, average_precision: average } = scores[name];
    return [name, support.toLocaleString("en"), ...[precision, recall, average, chance(name)].map(percent)];
  });
  fillTable(id, ["class", "labels", "precision", "recall", "average precision", "by chance"], rows);
}

function showPicked(scores) {
  const names = Object.keys(scores).filter((name) => scores[name].support);
  byId("picked").hidden = !names.length;
  fillScores("picked-per-class", scores, names.sort((a, b) => scores[b].support - scores[a].support).slice(0, N_PICKED));
}

function showClasses({ per_class: scores, curves, imbalance }, chance) {
  const shown = Object.keys(curves).sort((a, b) => scores[b].support - scores[a].support);
  byId("classes").hidden = !shown.length;
  const lines = shown
    .filter((name) => name !== imbalance?.common)
    .map((name, at) => [name, `class-${at}`, curves[name]]);
  const rare = imbalance?.rare ?? null;
  if (rare !== null) lines.push([`${rare} by chance`, "bound", [chance(rare), chance(rare)]]);
  byId("curves").replaceChildren();
  byId("curve-names").replaceChildren();
  for (const [name, style, values] of lines) {
    const [line, key] = [shape("polyline", {}), element("span", name)];
    const place = (value, at) => `${40 + (410 * at) / (values.length - 1)},${220 - 210 * value}`;
    line.setAttribute("points", values.map(place).join(" "));
    for (const each of [line, key]) each.setAttribute("class", style);
    byId("curves").append(line);
    byId("curve-names").append(key);
  }
  fillScores("per-class", scores, shown);
  const more = Object.values(scores).filter((score) => score.support).length - shown.length;
  byId("more-classes").textContent = more ? `/status has ${more} more, of middling size.` : "";
}

function showStatus(status) {
  const { rounds, history, per_class: scores } = status;
  const chance = chanceIn(scores);
  byId("counts").textContent = describeGraph(status);
  [byId("verdict").textContent, byId("warning").textContent] = verdict(status, chance);
  showClasses(status, chance);
  showPicked(status.picked_per_class);
  showWarnings(status.warnings);
  byId("rare-class").textContent = status.rare_class?.sentences.join(" ") ?? "";
  const isOneSided = status.imbalance?.rare === null || status.bandit !== null; // no score means anything
  const costs = Object.entries(status.costs).map(([name, cost]) => `${name} costs ${cost}`);
  byId("accuracy").hidden = isOneSided || costs.length > 0;
  byId("costs").textContent = costs.length
    ? `A missed ${costs.join(", ")}. Averaged over draws, the mistakes so far cost ${status.expected_cost.toFixed(1)}.`
    : "";
  byId("sets").hidden = !status.error_control;
  byId("set-facts").replaceChildren(...(status.error_control?.sentences ?? []).map((text) => element("li", text)));
  byId("classes").hidden ||= isOneSided;
  byId("extent").textContent = counted(rounds, "label");
  byId("guarantees").replaceChildren(...status.guarantees.map((text) => element("li", text)));
  for (const name of ["expected_mistakes", "neighbor_vote", "bound"]) {
    const accuracy = (point) => Math.max(1 - point[name] / point.rounds, 0);
    const place = (point) => `${40 + (410 * point.rounds) / rounds},${220 - 210 * accuracy(point)}`;
    byId(name).setAttribute("points", history.map(place).join(" "));
    // The bound is rounded down, so that it never promises more than was proved.
    const shown = (share) => (name === "bound" ? Math.floor(1000 * share) / 1000 : share);
    byId(`${name}-now`).textContent = rounds ? percent(shown(accuracy(history.at(-1)))) : "";
  }
}

async function refresh() {
  try {
    showStatus(await call("status"));
    byId("trouble").textContent = "";
  } catch (error) {
    if (!byId("login").hidden) byId("verdict").textContent = "This server needs its token";
    byId("trouble").textContent = byId("login").hidden || token ? error.message : "";
  }
}

async function lookUp(node) {
  let why = { columns: {}, edges: {}, signals: {}, neighbors: [] };
  try {
    why = await call(`explain?node=${encodeURIComponent(node)}`);
    const rival = why.rival === null ? "" : ` over ${why.rival}`;
    byId("answer").textContent = why.labeled
      ? `${why.node} is labeled ${why.label}.`
      : `${why.node} leans ${why.label} (${percent(why.probability)})${rival}.`;
  } catch (error) {
    byId("answer").textContent = error.message;
  }
  const signed = (odds) => (odds > 0 ? "+" : "−") + Math.abs(odds).toFixed(2);
  for (const [id, head] of [["columns", "column"], ["edges", "kind of edge"], ["signals", "signal"]]) {
    const strong = Object.entries(why[id])
      .filter(([, odds]) => Math.abs(odds) >= 0.005)
      .sort(([, a], [, b]) => Math.abs(b) - Math.abs(a))
      .slice(0, N_REASONS);
    fillTable(id, [head, "log odds"], strong.map(([name, odds]) => [name, signed(odds)]));
  }
  const neighbors = why.neighbors.map((each) => [each.node, each.label, each.weight]);
  fillTable("neighbors", ["labeled neighbor", "label", "weight"], neighbors);
}

onSubmit("lookup", () => lookUp(byId("node").value));
onLogin(refresh);
refresh();
setInterval(() => byId("login").hidden && !document.hidden && refresh(), REFRESH_MS);
