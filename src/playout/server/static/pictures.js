"use strict";

const [CENTER_X, CENTER_Y, RADIUS, STRETCH] = [230, 142, 116, 1.55];
const MOST_NAMED = 14;

// A chart without data is hidden, and never left as an empty frame.
function showPicture(id, parts) {
  byId(id).toggleAttribute("hidden", !parts.length);
  byId(id).replaceChildren(...parts);
}

// `lane` moves the arrow sideways, so that the edges of one pair lie side by side.
function arrow([x1, y1], [x2, y2], { lane, hasHead, style }) {
  const length = Math.hypot(x2 - x1, y2 - y1);
  const [dx, dy] = [(x2 - x1) / length, (y2 - y1) / length];
  const at = (along, across) => `${x1 + dx * along - dy * (across + lane)},${y1 + dy * along + dx * (across + lane)}`;
  const tip = length - 12;
  // The head sits on the way, since many heads would hide each other at the center.
  const head = length * 0.6;
  const path = `M${at(12, 0)}L${at(tip, 0)}` + (hasHead ? `M${at(head + 4, 0)}L${at(head - 4, 3)}L${at(head - 4, -3)}Z` : "");
  return shape("path", { d: path, class: `edge ${style}` });
}

// The case is in the middle, and its neighbors lie around it, grouped by label.
function drawAround([center, ...near], { styleOf, kindStyle }) {
  const middle = [CENTER_X, CENTER_Y];
  const spots = near.map((_, place) => {
    const angle = (2 * Math.PI * place) / Math.max(near.length, 3) + 0.3;
    return [CENTER_X + STRETCH * RADIUS * Math.sin(angle), CENTER_Y - RADIUS * Math.cos(angle)];
  });
  const arrows = near.flatMap(({ edges }, place) => edges.slice(0, 4).map(({ direction, type }, at, shown) => {
    const [isIn, lane] = [direction === "in", 4 * (at - (shown.length - 1) / 2)];
    const ends = isIn ? [spots[place], middle] : [middle, spots[place]];
    return arrow(...ends, { lane: isIn ? -lane : lane, hasHead: direction !== null, style: kindStyle(type) });
  }));
  const dots = near.map(({ node, label, edges }, place) => {
    const [cx, cy] = spots[place];
    const ways = edges.map(({ direction, type }) => [direction, type].filter(Boolean).join(" ")).filter(Boolean);
    const text = [`${node}: ${label ?? "no label"}`, ...ways].join(", ");
    const dot = shape("circle", { cx, cy, r: 9, class: `dot ${styleOf(label)}` }, shape("title", {}, text));
    return shape("a", { href: addressOf(node), "aria-label": text }, dot);
  });
  const names = (near.length > MOST_NAMED ? [] : near).map(({ node }, place) => {
    const [[x, y], id] = [spots[place], String(node)];
    // Long ids often share their start.
    return shape("text", { x, y: y + (y < CENTER_Y ? -13 : 22), class: "name" }, id.length > 12 ? `…${id.slice(-9)}` : id);
  });
  const asked = shape("circle", { cx: CENTER_X, cy: CENTER_Y, r: 12, class: "dot asked" }, shape("title", {}, String(center?.node)));
  showPicture("around", near.length ? [...arrows, asked, ...dots, ...names] : []);
}

// A stem for each event: up if it came in, down if it went out, and the longer the larger its amount.
function drawTimeline(rows, kindStyle) {
  const timed = rows.filter(({ time }) => time !== null);
  if (!timed.length) return showPicture("timeline", []);
  const width = Math.max(byId("events").clientWidth, 300);
  const [last, first] = [timed[0], timed.at(-1)];
  const largest = Math.max(...timed.map(({ amount }) => Math.abs(amount ?? 0)));
  const isDirected = timed.some(({ direction }) => direction);
  const [base, reach] = isDirected ? [52, 46] : [98, 92];
  const stems = timed.map(({ time, when, direction, amount, type }) => {
    const x = 36 + (width - 44) * (last.time > first.time ? (time - first.time) / (last.time - first.time) : 0.5);
    const length = largest ? 3 + (reach - 3) * Math.sqrt(Math.abs(amount ?? 0) / largest) : reach / 2;
    const title = shape("title", {}, [when, direction, type, amount].filter((part) => (part ?? null) !== null).join(" "));
    const y2 = base + (direction === "out" ? length : -length);
    return shape("line", { x1: x, x2: x, y1: base, y2, class: `stem ${kindStyle(type)}` }, title);
  });
  byId("timeline").setAttribute("viewBox", `0 0 ${width} 118`);
  showPicture("timeline", [
    shape("path", { class: "grid", d: `M30 ${base}H${width}` }),
    ...(isDirected ? [shape("text", { x: 24, y: base - 12 }, "in"), shape("text", { x: 24, y: base + 20 }, "out")] : []),
    shape("text", { x: 30, y: 115, class: "start" }, first.when),
    shape("text", { x: width, y: 115 }, last.time > first.time ? last.when : ""),
    ...stems,
  ]);
}

// Each series is a style and its points. One whose style is "band" is filled.
function drawChart(id, series, nReviews) {
  const top = Math.max(...series.flatMap(([, points]) => points.map(([, y]) => y)), 0);
  const hasLine = series.some(([style, points]) => style !== "band" && points.some(([x]) => x !== points[0][0]));
  if (!top || !hasLine) return showPicture(id, []);
  const place = ([x, y]) => `${56 + (258 * x) / nReviews},${98 - (88 * y) / top}`;
  const lines = series.map(([style, points]) => {
    return shape(style === "band" ? "polygon" : "polyline", { class: style, points: points.map(place).join(" ") });
  });
  showPicture(id, [
    shape("path", { class: "grid", d: "M56 10H314M56 98H314" }),
    shape("text", { x: 50, y: 14 }, whole(top)),
    shape("text", { x: 50, y: 102 }, "0"),
    shape("text", { x: 314, y: 116 }, counted(nReviews, "review")),
    ...lines,
  ]);
}
