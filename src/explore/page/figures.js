"use strict";
// Draws the graph, the message sequence chart and the Tromp diagram, at the places that the data gives.
/* exported drawGraph, drawLaneNames, drawMessages, drawDiagram */

const CELL = { width: 270, height: 128 };
const CARD = { width: 190, height: 68 };
const SMALL_CARD = { width: 132, height: 50 };
const LANE = 132;
const ROW = 38;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {string} text @param {number} limit */
function abridged(text, limit) {
  const chars = [...text];
  return chars.length > limit ? `${chars.slice(0, limit - 1).join("")}…` : text;
}

/** @param {Card} card */
function cardSize(card) {
  return ["helper", "outside", "result"].includes(card.kind) && !card.subject ? SMALL_CARD : CARD;
}

/** The head of an arrow whose tip is at a point. @param {number} x @param {number} y @param {number} angle */
function arrowHead(x, y, angle) {
  const transform = `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})`;
  return svg("path", { class: "head", d: "M0 0L-13 -6.5V6.5Z", transform });
}

/** @param {Card} card */
function cardParts(card) {
  const { width, height } = cardSize(card);
  const radius = card.kind === "outside" || card.kind === "result" ? height / 2 : 9;
  const box = { x: -width / 2, y: -height / 2, width, height, rx: radius };
  const lines = [["title", card.title], ["subject", card.subject], ["action", card.action]].filter((line) => line[1]);
  const texts = lines.map(([kind, text], line) =>
    svg("text", { class: kind, y: (line - (lines.length - 1) / 2) * 19 + 4 }, abridged(text, Math.floor(width / (kind === "subject" ? 8.9 : 8.1)))),
  );
  const behind = card.kind === "server" ? [svg("rect", { ...box, x: box.x + 6, y: box.y - 6 })] : [];
  const tip = svg("title", {}, lines.map((line) => line[1]).join("\n"));
  return [tip, ...behind, svg("rect", box), ...texts];
}

/**
 * An edge from border to border, with an arrow if `isDirected`.
 * @param {[Card, Card]} ends @param {(id: VertexId) => number[]} centre @param {string} label @param {boolean} isDirected
 */
function edgeParts(ends, centre, label, isDirected) {
  const [[x0, y0], [x1, y1]] = ends.map((card) => centre(card.id));
  const [dx, dy] = [x1 - x0, y1 - y0];
  const [near, far] = ends.map((card) => {
    const [{ width, height }, margin] = [cardSize(card), card.kind === "server" ? 7 : 1];
    return Math.min((width / 2 + margin) / Math.abs(dx), (height / 2 + margin) / Math.abs(dy));
  });
  const at = (/** @type {number} */ share) => [x0 + dx * share, y0 + dy * share];
  const [[tipX, tipY], [x, y]] = [at(1 - far), at((near + 1 - far) / 2)];
  const stop = isDirected ? 1 - far - 10 / Math.hypot(dx, dy) : 1;
  const lines = label.split("\n");
  // The label of a level or an upright edge stands beside it, since there is little room on it.
  const [labelX, top] = dx === 0 ? [x + 10, y - (lines.length - 1) * 8] : [x, y - (lines.length - 1) * 16 - (dy === 0 ? 13 : 0)];
  const texts = lines.map((line, row) =>
    svg("text", { x: labelX, y: top + row * 16 + 5, "text-anchor": dx === 0 ? "start" : "middle" }, line),
  );
  const line = svg("path", { d: `M${at(0).join(" ")}L${at(stop).join(" ")}` });
  return [line, ...(isDirected ? [arrowHead(tipX, tipY, Math.atan2(dy, dx))] : []), ...texts];
}

/**
 * Cards that were there before keep their elements, so that only what changes is seen to move.
 * @param {Element} graph @param {Tables} tables @param {Run} run @param {number} position
 */
function drawGraph(graph, tables, run, position) {
  const { places } = run.layout;
  const [columns, rows] = [0, 1].map((axis) => places.reduce((most, place) => Math.max(most, place[axis] + 1), 1));
  const [width, height] = [columns * CELL.width - 60, rows * CELL.height - 10];
  graph.setAttribute("viewBox", `${-CELL.width / 2 + 30} ${-CELL.height / 2 + 5} ${width} ${height}`);
  graph.setAttribute("style", `--width: ${width}px; --height: ${height}px`);
  const centre = (/** @type {VertexId} */ id) => [places[id][0] * CELL.width, places[id][1] * CELL.height];
  const translation = (/** @type {VertexId} */ id) => `translate(${centre(id).join("px, ")}px)`;

  const [frame, following] = [run.frames[position], run.frames.at(position + 1)];
  const next = tables.steps[following?.steps[0] ?? -1] ?? { between: [] };
  const actors = next.between ?? [];
  const cycle = following ? [] : run.ending.cycle;
  const cards = new Map(frame.cards.map((entry) => tables.cards[entry]).map((card) => [card.id, card]));

  const edges = frame.edges.map((entry) => {
    const { ends, channels, is_served } = tables.edges[entry];
    const isNext = actors.length === 2 && ends.every((end) => actors.includes(end));
    const waits = (/** @type {number} */ from) =>
      cycle.some((id, at) => id === ends[from] && cycle[(at + 1) % cycle.length] === ends[1 - from]);
    const senders = [0, 1].filter((from) => (isNext ? ends[from] === actors[0] : waits(from)));
    const kind = isNext ? "next" : senders.length > 0 ? "cycle" : is_served ? "served" : "";
    const label = channels.length > 3 ? `${channels[0]}\n${channels[1]}\n…` : channels.join("\n");
    const parts = (senders.length > 0 ? senders : [0]).flatMap((from) => {
      const pair = /** @type {[Card, Card]} */ ([cards.get(ends[from]), cards.get(ends[1 - from])]);
      return edgeParts(pair, centre, label, senders.length > 0);
    });
    return svg("g", { class: `edge ${kind}` }, ...parts);
  });

  const old = new Map([...graph.querySelectorAll(".card")].map((it) => [Number(it.getAttribute("data-id")), it]));
  graph.querySelectorAll(".edge").forEach((edge) => edge.remove());
  graph.prepend(...edges);
  for (const [id, element] of old) if (!cards.has(id)) element.remove();
  for (const card of cards.values()) {
    const element = old.get(card.id) ?? graph.appendChild(svg("g", { "data-id": card.id }));
    const state = actors.includes(card.id) ? "next" : cycle.includes(card.id) ? "cycle" : "";
    const start = translation(card.parent !== null && old.has(card.parent) ? card.parent : card.id);
    element.setAttribute("class", `card ${card.kind} ${state}`);
    element.setAttribute("style", `transform: ${translation(card.id)}; --start: ${start}`);
    element.replaceChildren(...cardParts(card));
  }
}

/** Only those that take part in some reduction are in the chart. @param {Tables} tables @param {Run} run */
function chartColumns(tables, run) {
  const actors = new Set(run.frames.flatMap((frame) => tables.steps[frame.steps[0] ?? -1]?.between ?? []));
  const lanes = [...new Set([...actors].map((id) => run.layout.lanes[id]))].sort((a, b) => a - b);
  return {
    width: 170 + LANE * lanes.length,
    x: (/** @type {VertexId} */ id) => 100 + (lanes.indexOf(run.layout.lanes[id]) + 0.5) * LANE,
    cardsOf: (/** @type {Frame} */ frame) => frame.cards.map((entry) => tables.cards[entry]).filter((card) => actors.has(card.id)),
  };
}

/** @param {Card} card */
const laneName = (card) => (card.text === null ? card.action : `${card.title} ${card.subject}`.trim());

/** @param {Card} card @param {number} x @param {number} y */
function laneLabel(card, x, y) {
  const box = svg("rect", { x: -LANE / 2 + 5, y: -12, width: LANE - 10, height: 24, rx: card.text === null ? 12 : 6 });
  const text = svg("text", { y: 4 }, abridged(laneName(card), 16));
  return svg("g", { class: `card ${card.kind}`, transform: `translate(${x} ${y})` }, box, text);
}

/**
 * Above the chart, however far that is scrolled: whose each line is at this step.
 * @param {Element} heading @param {Tables} tables @param {Run} run @param {number} position
 */
function drawLaneNames(heading, tables, run, position) {
  const { width, x, cardsOf } = chartColumns(tables, run);
  heading.setAttribute("viewBox", `0 0 ${width} 32`);
  heading.setAttribute("style", `--width: ${width}px`);
  heading.replaceChildren(...cardsOf(run.frames[position]).map((card) => laneLabel(card, x(card.id), 16)));
}

/**
 * A row for each reduction, and a line down the rows for each thread.
 * @param {Element} chart @param {Tables} tables @param {Run} run
 */
function drawMessages(chart, tables, run) {
  const { width, x, cardsOf } = chartColumns(tables, run);
  /** @type {Map<VertexId, {name: string, line: Element}>} */
  const lives = new Map();
  const [rows, lines, labels] = [svg("g", {}), svg("g", {}), svg("g", {})];
  let y = 0;
  run.frames.forEach((frame, position) => {
    const top = y;
    const step = tables.steps[frame.steps[0] ?? -1];
    const row = svg("g", { class: "row", "data-frame": position });
    if (step) {
      y += ROW;
      const [from, to] = (step.between ?? []).map(x);
      const text = step.channel && to ? `${step.channel}: ${step.message}` : abridged(step.message ?? "", 24);
      row.append(svg("text", { class: "number", x: 8, y: y - 6 }, `${position}  ${step.rule}`));
      if (to) {
        const middle = { x: (from + to) / 2, y: y - 17, "text-anchor": "middle" };
        const line = svg("path", { d: `M${from} ${y - 10}H${to + Math.sign(from - to) * 10}` });
        row.append(line, arrowHead(to, y - 10, from < to ? 0 : Math.PI), svg("text", middle, text));
      } else if (from) {
        row.append(svg("circle", { class: "head", cx: from, cy: y - 10, r: 5 }), svg("text", { x: from + 11, y: y - 6 }, text));
      }
      for (const id of step.between ?? []) lives.get(id)?.line.setAttribute("y2", String(y - 10));
    }
    const cards = cardsOf(frame);
    const renamed = cards.filter((card) => lives.get(card.id)?.name !== laneName(card));
    // The first names are those above the chart.
    y += renamed.length > 0 && position > 0 ? 32 : 0;
    for (const card of renamed) {
      const [x1, y1] = [x(card.id), y - 14];
      if (!lives.has(card.id) && card.parent !== null && lives.has(card.parent)) {
        lines.append(svg("line", { class: "split", x1, y1, x2: x(card.parent), y2: y1 }));
        lives.get(card.parent)?.line.setAttribute("y2", String(y1));
      }
      const line = lives.get(card.id)?.line ?? lines.appendChild(svg("line", { x1, y1, x2: x1, y2: y1 }));
      lives.set(card.id, { name: laneName(card), line });
      if (position > 0) labels.append(laneLabel(card, x1, y1));
    }
    for (const card of cards) lives.get(card.id)?.line.setAttribute("y2", String(y + 8));
    row.prepend(svg("rect", { x: 0, y: top + 2, width, height: y - top }));
    rows.append(row);
  });
  chart.setAttribute("viewBox", `0 0 ${width} ${y + 16}`);
  chart.setAttribute("style", `--width: ${width}px`);
  chart.replaceChildren(lines, rows, labels);
}

/** @param {Element} figure @param {Diagram | null} diagram */
function drawDiagram(figure, diagram) {
  const [width, height] = diagram?.size ?? [0, 0];
  figure.setAttribute("viewBox", `-2 -2 ${width + 2} ${height + 4}`);
  figure.setAttribute("style", `--width: ${(width + 2) * 14}px`);
  const paths = ["rest", "function", "argument"].map((kind, at) => svg("path", { class: kind, d: diagram?.paths[at] ?? "" }));
  const names = (diagram?.free ?? []).map(([x, y, name]) => svg("text", { x: x + 0.5, y: y + 0.6 }, abridged(name, 4)));
  figure.replaceChildren(...paths, ...names);
}
