"use strict";

const TOO_WIDE = 0.5; // as in decisions/estimate.py

function describeEstimate(name, { share, low, high, nodes, audits, expected }) {
  if (share === null && expected === null) return `${name}: no rate can be known yet, as no audit is answered.`;
  if (share === null) return `${name}: about ${whole(expected * nodes)} by the model's own count, which no audit has checked yet. It can be far off, unless the known labels are a random sample.`;
  const interval = `${whole(Math.floor(low * nodes + 1e-6))} to ${whole(Math.ceil(high * nodes - 1e-6))}`;
  if (high - low >= TOO_WIDE) {
    return `${name}: about ${whole(share * nodes)}, unconfirmed. After ${counted(audits, "audit")}, the 95% interval tells nothing yet: ${interval}.`;
  }
  const basis = `${percent(share)} of ${counted(nodes, "node")}, by ${counted(audits, "audit")}`;
  return `${name}: about ${whole(share * nodes)} (95% interval: ${interval}). That is ${basis}.`;
}

function showProgress({ find, reviewed, skipped, estimates, found, history }) {
  const names = find === null ? classes.slice(0, N_KEYS) : [String(find)];
  const estimated = names.filter((name) => Object.hasOwn(estimates, name));
  const curveOf = (name) => (Object.hasOwn(found, name) ? found[name] : [[0, 0], [reviewed, 0]]);
  byId("counts").textContent = `${whole(reviewed)} reviewed, ${whole(skipped)} skipped`;
  byId("found-title").textContent = find === null ? "Answers" : `Found: ${whole(curveOf(names[0]).at(-1)[1])} ${named(find) === String(find) ? find : `of ${named(find)}`}`;
  drawChart("found", names.map((name) => [styleOf(name), curveOf(name)]), reviewed);
  byId("found-note").textContent = byId("found").hasAttribute("hidden") ? "A chart appears with the first one." : "";

  const series = estimated.flatMap((name) => {
    const { share, low, high, nodes, expected } = estimates[name];
    const points = [...history.map(([x, point]) => [x, point[name]]), [reviewed, [share ?? expected, low, high, nodes]]];
    const known = points.filter(([, point]) => Array.isArray(point) && point[0] !== null);
    // The first intervals are far wider than the last, and would flatten the chart.
    const line = (part) => known.map(([x, point]) => [x, Math.min(point[part], 2 * high) * point[3]]);
    return [...(find === null ? [] : [["band", [...line(1), ...line(2).reverse()]]]), [styleOf(name), line(0)]];
  });
  byId("still").hidden = !estimated.length;
  byId("left-title").textContent = find === null ? "Still unlabeled" : `Still out there: ${named(find)}`;
  drawChart("left", series, reviewed);
  byId("estimates").replaceChildren(...estimated.map((name) => element("li", describeEstimate(named(name), estimates[name]))));
}
