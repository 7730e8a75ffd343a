// Shows one frame of one run. Nothing is evaluated here: a step only chooses another frame.

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {Page} */
const page = JSON.parse(byId("data").textContent ?? "");
const { tables } = page;
const isTerm = page.runs.every((run) => run.frames[0].term !== undefined);
const slider = /** @type {HTMLInputElement} */ (byId("slider"));
const views = [
  ...(page.runs.length > 0 ? ["graph", "messages"] : []),
  ...(page.beta.length > 0 ? ["beta"] : []),
  "types",
  "bytecode",
];

/** Parts inside more parts than this get no span, since browsers lay those out by recursion. */
const NESTING = 300;

/** What the address keeps. */
const place = { view: views[0], summand: 0, step: 0, beta: 0 };

/** The run that the chart and the timeline were drawn for. @type {Run | "beta" | undefined} */
let drawn;

const run = () => page.runs[place.summand];
const isBeta = () => place.view === "beta" || page.runs.length === 0;
const position = () => (isBeta() ? place.beta : place.step);
const last = () => (isBeta() ? page.beta.length : run().frames.length) - 1;

/** @param {string} tag @param {string} className @param {...(Node | string)} children */
function html(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/** The text, with a span around each part. @param {LinkedText} linked @param {number} base */
function linkedText({ text: printed, parts, redex }, base = 0) {
  // Few fonts have the brackets of a linear substitution. Each replacement keeps the offsets.
  const text = printed.replaceAll("⦉", "⟪").replaceAll("⦊", "⟫").replaceAll(" ← ", "\u00a0←\u00a0");
  const root = html("span", "");
  const open = [{ element: root, end: text.length }];
  let written = 0;
  const writeTo = (/** @type {number} */ offset) => {
    for (; open.length > 1 && open[open.length - 1].end <= offset; open.pop()) {
      const { element, end } = open[open.length - 1];
      element.append(text.slice(written, end));
      written = Math.max(written, end);
    }
    open[open.length - 1].element.append(text.slice(written, offset));
    written = offset;
  };
  for (const [start, end, number] of [...parts].sort((a, b) => a[0] - b[0] || b[1] - a[1] || b[2] - a[2])) {
    writeTo(start);
    if (open.length > NESTING) continue;
    const element = html("span", number === redex ? "redex" : "");
    element.dataset.part = String(base + number);
    open[open.length - 1].element.append(element);
    open.push({ element, end });
  }
  writeTo(text.length);
  return root;
}

/** @param {string} when @param {string} kind @param {string} rule @param {string} sentence */
function stepLine(when, kind, rule, sentence) {
  return html("p", kind, html("span", "when", when), html("span", "", ...(rule ? [html("b", "rule", rule)] : []), sentence));
}

/** What has just ended at one level, and what comes next or is under way. @param {number} level */
function stepLines(level) {
  const [frame, following] = [run().frames[place.step], run().frames.at(place.step + 1)];
  const done = frame.ended > level ? tables.steps[frame.steps[level] ?? -1] : undefined;
  const next = tables.steps[following?.steps[level] ?? -1];
  return [
    ...(done ? [stepLine("Done", "done", done.rule, done.sentence)] : []),
    ...(next ? [stepLine(frame.ended > level ? "Next" : "Now", "coming", next.rule, next.sentence)] : []),
  ];
}

function showRun() {
  const { frames, ending } = run();
  const frame = frames[place.step];
  if (frame.term !== undefined) byId("term").replaceChildren(linkedText(tables.texts[frame.term]));
  byId("origin").replaceChildren(linkedText(tables.texts[frame.origin]));
  byId("term-steps").replaceChildren(...stepLines(2));
  byId("origin-steps").replaceChildren(...stepLines(1));

  const opening = isTerm
    ? "This is the term as a process. A box is a thread, and a line is a channel that two of them share."
    : "A box is a thread, and a line is a channel that two of them share.";
  const verdict = ending.kind === "result" ? "" : ending.kind;
  byId("reductions").replaceChildren(
    ...(place.step === 0 ? [stepLine("Start", "done", "", opening)] : []),
    ...stepLines(0),
    ...(place.step === frames.length - 1 ? [stepLine("End", `ending ${ending.kind}`, verdict, ending.sentence)] : []),
  );

  const actors = tables.steps[frames.at(place.step + 1)?.steps[0] ?? -1]?.between ?? [];
  const threads = frame.cards.map((entry) => tables.cards[entry]).filter((card) => card.text !== null);
  const lines = threads.map((card) => {
    const text = html("code", "", linkedText(tables.texts[card.text ?? 0], card.origin ?? 0));
    const line = html("div", `line ${card.kind}`, html("span", "name", card.title), text);
    line.classList.toggle("next", actors.includes(card.id));
    line.dataset.id = String(card.id);
    if (!isTerm && actors.includes(card.id)) part("origin", card.origin)?.classList.add("redex");
    return line;
  });
  byId("threads").replaceChildren(...(lines.length > 0 ? lines : [html("code", "", "0")]));

  if (drawn !== run()) {
    byId("graph").replaceChildren();
    drawMessages(byId("messages"), tables, run());
  }
  drawLaneNames(byId("lane-names"), tables, run(), place.step);
  drawGraph(byId("graph"), tables, run(), place.step);
  byId("messages").querySelectorAll(".row").forEach((row, at) => {
    row.classList.toggle("next", at === place.step + 1);
    row.classList.toggle("later", at > place.step + 1);
  });
  byId("summands").querySelectorAll("button").forEach((button, at) => {
    button.setAttribute("aria-current", String(page.summands[at].is_leaf && page.summands[at].run === place.summand));
  });
  const rows = byId("messages").querySelectorAll(".row");
  reveal(byId("graph-view"), byId("graph").querySelector(".card.next, .card.cycle"));
  reveal(byId("messages-view"), rows[Math.min(place.step + 1, rows.length - 1)]);
  reveal(byId("threads"), byId("threads").querySelector(".next .name"));
  reveal(byId("origin"), byId("origin").querySelector(".redex"));
}

function showBeta() {
  const { text, step, diagram, is_normal } = page.beta[place.beta];
  const next = page.beta.at(place.beta + 1)?.step;
  byId("beta").replaceChildren(linkedText(text));
  drawDiagram(byId("diagram"), diagram);
  byId("diagram-note").textContent = diagram
    ? "A bar is a λ, and a line down from it is a use of its variable. A link joins a function, on the left, " +
      "to its argument. What the next step works on is orange, and the argument that it takes is blue."
    : "This term is too large for a diagram.";
  const ending = is_normal
    ? stepLine("End", "ending result", "", "No redex is left: this is the normal form.")
    : stepLine("End", "ending cut", "cut", "The page stops here, and more steps are possible.");
  byId("reductions").replaceChildren(
    stepLine(step ? "Done" : "Start", "done", step?.rule ?? "", step?.sentence ?? "The leftmost, outermost redex goes first."),
    next ? stepLine("Next", "coming", next.rule, next.sentence) : ending,
  );
}

/** Scrolls only `pane`, so that the page stays still. @param {Element} pane @param {Element | null} element */
function reveal(pane, element) {
  if (!element) return;
  const [outer, inner] = [pane.getBoundingClientRect(), element.getBoundingClientRect()];
  const top = outer.top + (pane.querySelector("#lane-names")?.getBoundingClientRect().height ?? 0);
  if (inner.top < top || inner.bottom > outer.bottom) pane.scrollTop += inner.top - outer.top - outer.height / 4;
  const isAside = inner.left < outer.left || inner.right > outer.right;
  if (isAside && inner.width < outer.width) pane.scrollLeft += inner.left - outer.left - outer.width / 4;
}

/** The frames at which a step of the term ends, or one of a lower level; and the first. */
function boundaries(level = 2) {
  if (isBeta()) return page.beta.map((_, at) => at);
  return run().frames.flatMap((frame, at) => (frame.ended > level ? [at] : []));
}

/** Over the slider, a stretch for each step of the term, and under those for each of the sharing term. */
function drawTimeline() {
  const rows = (isTerm && !isBeta() ? [2, 1] : []).map((level) => {
    const ends = boundaries(level);
    const stretches = ends.slice(1).map((end, at) => {
      const [{ rule }, share] = [tables.steps[run().frames[end].steps[level] ?? -1], (end - ends[at]) / last()];
      const stretch = html("span", "", share > 0.06 ? rule : "");
      stretch.title = rule;
      stretch.style.width = `${100 * share}%`;
      return stretch;
    });
    return html("div", "", ...stretches);
  });
  byId("stretches").replaceChildren(...rows);
}

function show() {
  document.body.dataset.view = place.view;
  document.body.classList.toggle("ordinary", isBeta());
  for (const button of byId("views").querySelectorAll("button")) {
    button.setAttribute("aria-current", String(button.dataset.view === place.view));
  }
  byId("controls").hidden = last() < 0;
  if (!isBeta()) showRun();
  else if (last() >= 0) showBeta();
  if (drawn !== (isBeta() ? "beta" : run())) drawTimeline();
  drawn = isBeta() ? "beta" : run();
  slider.max = String(last());
  slider.value = String(position());
  byId("position").textContent = `${position()} of ${last()}`;
  for (const id of ["back", "back-step"]) byId(id).toggleAttribute("disabled", position() === 0);
  for (const id of ["forward", "forward-step"]) byId(id).toggleAttribute("disabled", position() === last());
}

/** @param {Partial<typeof place>} changes */
function go(changes) {
  const within = (/** @type {number} */ value, /** @type {number} */ length) => Math.max(0, Math.min(value, length - 1));
  Object.assign(place, changes);
  place.summand = within(place.summand, page.runs.length);
  place.step = within(place.step, run()?.frames.length ?? 0);
  place.beta = within(place.beta, page.beta.length);
  show();
  const step = place.view === "beta" ? `beta=${place.beta}` : `summand=${place.summand + 1}&step=${place.step}`;
  location.replace(`#view=${place.view}&${step}`);
}

/** @param {number} target */
const goTo = (target) => go(isBeta() ? { beta: target } : { step: target });

function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const number = (/** @type {string} */ name) => Number.parseInt(fields.get(name) ?? "", 10) || 0;
  const view = views.find((name) => name === fields.get("view")) ?? views[0];
  const wanted = view === "beta" ? { view, beta: number("beta") } : { view, summand: number("summand") - 1, step: number("step") };
  if (!drawn || Object.entries(wanted).some(([name, value]) => Reflect.get(place, name) !== value)) go(wanted);
}

/** @param {string} pane @param {number | null | undefined} number */
function part(pane, number) {
  return byId(pane).querySelector(`[data-part="${number}"]`);
}

/** Lights what the part or the thread at `target` comes from, and all that this became. @param {Element | null} target */
function light(target) {
  document.querySelectorAll(".lit, .holds").forEach((element) => element.classList.remove("lit", "holds"));
  if (!target?.closest("#term, #origin, #threads, #graph") || isBeta()) return;
  const frame = run().frames[place.step];
  const cards = frame.cards.map((entry) => tables.cards[entry]);
  const links = tables.links[frame.links ?? -1] ?? [];
  const pointed = target.closest("[data-part]")?.getAttribute("data-part");
  const card = cards.find((it) => String(it.id) === target.closest("[data-id]")?.getAttribute("data-id"));
  const number = pointed ? Number(pointed) : card?.origin;
  if (number === undefined || number === null) return;

  const isInTerm = target.closest("#term") !== null;
  const origins = isInTerm ? links.flatMap((link, at) => (link === number ? [at] : [])) : [number];
  const roots = origins.flatMap((origin) => part("origin", origin) ?? []);
  const isInside = (/** @type {number | null} */ origin) => roots.some((root) => root.contains(part("origin", origin)));
  for (const element of [...roots, part("term", isInTerm ? number : links[number])]) element?.classList.add("lit");
  for (const { id, origin } of cards) {
    const pieces = [...byId("threads").querySelectorAll(`[data-id="${id}"] [data-part]`)];
    const lit = pieces.filter((piece) => origins.includes(Number(piece.getAttribute("data-part"))));
    lit.forEach((piece) => piece.classList.add("lit"));
    const state = isInside(origin) ? "lit" : lit.length > 0 ? "holds" : undefined;
    if (state) document.querySelectorAll(`[data-id="${id}"]`).forEach((element) => element.classList.add(state));
  }
  if (!target.closest("#threads")) reveal(byId("threads"), byId("threads").querySelector(".lit"));
}

/** @type {Record<string, () => void>} */
const moves = {
  "back": () => goTo(position() - 1),
  "forward": () => goTo(position() + 1),
  "back-step": () => goTo(boundaries().filter((at) => at < position()).pop() ?? 0),
  "forward-step": () => goTo(boundaries().find((at) => at > position()) ?? last()),
};

/** Page Up and Page Down are what a presenter's remote sends. @type {Record<string, (() => void) | undefined>} */
const keys = {
  ArrowLeft: moves.back,
  ArrowRight: moves.forward,
  ArrowUp: moves["back-step"],
  ArrowDown: moves["forward-step"],
  PageUp: moves.back,
  PageDown: moves.forward,
  Home: () => goTo(0),
  End: () => goTo(last()),
};

function fillOnce() {
  const title = page.name.startsWith("<") ? page.source.trim() : page.name;
  document.title = `${title.slice(0, 80)} · lampi`;
  document.body.classList.toggle("written", !isTerm);
  byId("title").textContent = title;
  byId("cuts").hidden = page.cuts.length === 0;
  byId("cuts").textContent = `This page is cut short: ${page.cuts.join("; ")}.`;
  if (!isTerm) byId("origin-heading").replaceChildren("Source ", html("small", "", "point at a part to find its threads"));
  for (const view of /** @type {const} */ (["types", "bytecode"])) {
    byId(`${view}-view`).append(...page[view].flatMap(({ title, text }) => [html("h2", "", title), html("pre", "", text)]));
  }
  for (const summand of page.summands) {
    const parts = [html("span", "count", `${summand.count} ${summand.is_leaf ? "×" : "from"}`), html("code", "", summand.text), html("small", "", summand.note)];
    const button = html("button", summand.is_leaf ? "leaf" : "sum", ...parts);
    button.style.setProperty("--depth", String(summand.depth));
    button.toggleAttribute("disabled", summand.run === null);
    button.addEventListener("click", () => go({ summand: summand.run ?? 0, step: Math.max(place.step, summand.frame) }));
    byId("summands").append(button);
  }
}

function listen() {
  for (const [id, move] of Object.entries(moves)) byId(id).addEventListener("click", move);
  for (const button of byId("views").querySelectorAll("button")) {
    button.hidden = !views.includes(button.dataset.view ?? "");
    button.addEventListener("click", () => go({ view: button.dataset.view }));
  }
  slider.addEventListener("input", () => goTo(slider.valueAsNumber));
  byId("messages").addEventListener("click", ({ target }) => {
    const row = target instanceof Element ? target.closest(".row") : null;
    if (row) goTo(Number(row.getAttribute("data-frame")) - 1);
  });
  byId("threads").addEventListener("click", () => byId("threads").classList.toggle("whole"));
  byId("theme").addEventListener("click", () => {
    const isDark = getComputedStyle(document.documentElement).getPropertyValue("--is-dark").trim() === "1";
    document.documentElement.dataset.theme = isDark ? "light" : "dark";
  });
  document.addEventListener("pointerover", ({ target }) => light(target instanceof Element ? target : null));
  document.addEventListener("keydown", (event) => {
    const isReading = place.view === "types" || place.view === "bytecode";
    if (!keys[event.key] || isReading || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]?.();
  });
  window.addEventListener("hashchange", readAddress);
}

fillOnce();
listen();
readAddress();
