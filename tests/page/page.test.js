import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";

import { explore, launch } from "./browser.js";

const ORDERS = ["-e", String.raw`(\x. x <x>) <a, b>`];

const folder = mkdtempSync(join(tmpdir(), "lampi-page-"));
let browser;

before(async () => (browser = await launch()));
after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

/** A test of one page, which must also load nothing else and leave the console empty. */
function onPage(name, words, body, options = {}) {
  test(name, async () => {
    const address = explore(join(folder, "page.html"), "--timeout", "600", ...words);
    const page = await browser.newPage({ viewport: { width: 1400, height: 900 }, reducedMotion: "reduce", ...options });
    const trouble = [];
    page.on("console", (message) => trouble.push(message.text()));
    page.on("pageerror", (error) => trouble.push(error.message));
    page.on("request", (request) => request.url().startsWith(address) || trouble.push(request.url()));
    await page.goto(address);
    await body(page, address);
    await page.close();
    assert.deepEqual(trouble, []);
  });
}

const text = (page, selector) => page.locator(selector).textContent();
const texts = (page, selector) => page.locator(selector).allTextContents();

/** Where each card of the graph is on the screen, by its vertex. */
const places = (page) =>
  page.locator("#graph .card").evaluateAll((cards) =>
    cards.map((card) => {
      const { x, y, width, height } = card.querySelector("rect:last-of-type").getBoundingClientRect();
      const graph = document.getElementById("graph").getBoundingClientRect();
      return [card.dataset.id, `${Math.round(x + width / 2 - graph.x)} ${Math.round(y + height / 2 - graph.y)}`];
    }),
  );

onPage("keys, buttons and the slider step by a reduction or by a step of the term", ORDERS, async (page) => {
  assert.equal(await text(page, "#term"), "(λx. x ⟨x⟩) ⟨a, b⟩");
  assert.deepEqual(await texts(page, "#graph .card.next .title"), ["function", "bag"]);
  assert.deepEqual(await texts(page, "#graph .edge.next text"), ["fun₁"]);
  assert.ok(await page.isDisabled("#back"));

  await page.keyboard.press("ArrowRight");
  assert.deepEqual(await texts(page, "#reductions .rule"), ["Some", "Comm"]);
  assert.equal(await text(page, "#term"), "(λx. x ⟨x⟩) ⟨a, b⟩");

  await page.keyboard.press("ArrowDown");
  assert.equal(await text(page, "#position"), "3 of 26");
  assert.equal(await text(page, "#term"), "x ⟨x⟩ {⟨a, b⟩/x}");
  assert.deepEqual(await texts(page, "#term-steps .rule, #origin-steps .rule"), ["R:Beta", "R:FetchL", "RS:Beta", "RS:Ex-Sub"]);

  await page.click("#forward-step");
  assert.equal(await text(page, "#term"), "a ⟨x⟩ {⟨b⟩/x}");
  assert.match(await text(page, "#reductions .ending"), /The head is the free variable a/);
  assert.ok(await page.isDisabled("#forward"));

  await page.click("#back");
  assert.equal(await text(page, "#position"), "25 of 26");
  await page.keyboard.press("ArrowUp");
  assert.equal(await text(page, "#position"), "3 of 26");
  await page.locator("#slider").fill("24");
  assert.match(await text(page, "#origin"), /^x1 ⟨x2⟩ ⟪a1\/x1⟫ ⟪b1\/x2⟫/);
  await page.keyboard.press("Home");
  assert.equal(await text(page, "#position"), "0 of 26");
});

onPage("a thread keeps its place from step to step", ORDERS, async (page) => {
  const seen = new Map();
  for (let step = 0; step <= 26; step += 1) {
    const now = await places(page);
    assert.equal(new Set(now.map(([, place]) => place)).size, now.length);
    for (const [id, place] of now) {
      assert.equal(seen.get(id) ?? place, place, `vertex ${id} at step ${step}`);
      seen.set(id, place);
    }
    await page.keyboard.press("ArrowRight");
  }
  assert.ok(seen.size > 10);
});

onPage("pointing at a subterm lights what it became, and the other way", ORDERS, async (page) => {
  await page.locator("#term [data-part]", { hasText: /^a$/ }).hover();
  assert.deepEqual(await texts(page, "#origin .lit"), ["a1"]);
  assert.deepEqual(await texts(page, "#threads span.lit"), ["some a1. [a1 ↔ res]"]);
  assert.deepEqual(await texts(page, "#graph .card.holds .title"), ["bag"]);

  await page.locator("#graph .card", { hasText: "function" }).hover();
  assert.deepEqual(await texts(page, "#term .lit"), ["λx. x ⟨x⟩"]);

  // Once the bag is dealt out, the resource is a thread of its own.
  await page.locator("#slider").fill("24");
  await page.locator("#term [data-part]", { hasText: /^b$/ }).hover();
  assert.deepEqual(await texts(page, "#graph .card.lit .subject"), ["b"]);
  assert.deepEqual(await texts(page, "#origin .lit"), ["b1"]);

  await page.hover("h1");
  assert.equal(await page.locator(".lit, .holds").count(), 0);
});

onPage("choosing a summand follows it, and the address keeps the place", ORDERS, async (page, address) => {
  assert.deepEqual(await texts(page, "#summands .leaf small"), ["normal form a ⟨b⟩", "normal form b ⟨a⟩"]);
  await page.locator("#summands .leaf").nth(1).click();
  assert.equal(await text(page, "#term"), "b ⟨x⟩ {⟨a⟩/x}");
  await page.keyboard.press("Home");
  assert.equal(await text(page, "#graph .card:has-text('bag') .subject"), "⟨b, a⟩");
  await page.keyboard.press("ArrowRight");
  await page.click("nav [data-view=messages]");
  assert.equal(page.url(), `${address}#view=messages&summand=2&step=1`);

  await page.reload();
  assert.ok(await page.isVisible("#messages"));
  assert.equal(await text(page, "#position"), "1 of 26");
  assert.equal(await text(page, "#summands [aria-current=true] code"), "b ⟨x⟩ {⟨a⟩/x}");

  await page.goto(`${address}#view=nothing&summand=-4&step=999`);
  await page.waitForURL(`${address}#view=graph&summand=1&step=26`);
});

onPage("the types and the bytecode are at hand", ["-e", String.raw`\x. x`], async (page) => {
  await page.click("nav [data-view=types]");
  assert.match(await page.locator("#types-view pre").first().innerText(), /→/);
  await page.click("nav [data-view=bytecode]");
  assert.equal(await page.locator("#bytecode-view pre:visible").count(), 2);
  assert.ok(await page.isHidden("nav [data-view=beta]"));
});

onPage("a process has a chart of its messages", ["examples/processes/coin.spi"], async (page) => {
  assert.ok(await page.isHidden("#term-pane"));
  assert.equal(await page.locator("#graph .card.server").count(), 1);
  await page.click("nav [data-view=messages]");
  await page.locator("#messages .row", { hasText: "first: select heads" }).click();
  assert.match(await text(page, "#reductions .coming"), /selects heads on first/);
  await page.locator("#summands .leaf").last().click();
  assert.equal(await page.locator("#messages .row", { hasText: "tails" }).count(), 2);
});

onPage("a deadlock shows its cycle", ["examples/processes/deadlock.spi"], async (page) => {
  assert.equal(await page.locator("#graph .cycle").count(), 0);
  await page.keyboard.press("End");
  assert.equal(await page.locator("#graph .card.cycle").count(), 3);
  assert.equal(await page.locator("#graph .edge.cycle .head").count(), 3);
  assert.match(await text(page, "#reductions .ending"), /diner 1 waits on a for diner 3; diner 3 waits on c for diner 2/);
});

onPage("an ordinary term has β-steps with a diagram", ["--lang", "lam", "-e", String.raw`(\f x. f (f x)) (\y. y)`], async (page) => {
  await page.click("nav [data-view=beta]");
  const first = await page.getAttribute("#diagram .function", "d");
  await page.keyboard.press("ArrowRight");
  assert.equal(await text(page, "#beta .redex"), "(λy. y) ((λy. y) x)");
  assert.notEqual(await page.getAttribute("#diagram .function", "d"), first);
  await page.keyboard.press("End");
  assert.equal(await text(page, "#beta"), "λx. x");
  assert.match(page.url(), /#view=beta&beta=3$/);
});

onPage("a run that is cut says so", ["examples/paper/omega5.rlam", "--steps", "4"], async (page) => {
  assert.match(await page.innerText("#cuts"), /cut short: the run goes on past 4 steps/);
  await page.keyboard.press("End");
  assert.match(await text(page, "#reductions .ending"), /The page stops here/);
});

onPage("a term that is too large to start has its listings", ["-e", `f <${Array(12).fill("ok")}>`], async (page) => {
  assert.match(await page.innerText("#cuts"), /12 linear resources/);
  assert.deepEqual(await texts(page, "nav button:visible"), ["Types", "Bytecode"]);
  assert.ok(await page.isHidden("#controls"));
});

const MARKUP = `-- </script><img src=x onerror="document.title='run'"><!-- &amp; 𝛌\nclose 𝒜 | wait b. 0`;

onPage("a user's text stays text", ["--lang", "spi", "-e", MARKUP], async (page) => {
  assert.equal(await text(page, "#origin"), MARKUP);
  assert.equal(await text(page, "#origin .redex"), "close 𝒜");
  assert.equal(await page.locator("img").count(), 0);
});

onPage("a narrow, dark screen needs no scrolling to the side", ORDERS, async (page) => {
  const background = () => page.locator("body").evaluate((body) => body.computedStyleMap().get("background-color").toString());
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390);
  assert.equal(await background(), "rgb(18, 21, 27)");
  await page.click("#theme");
  assert.equal(await background(), "rgb(243, 242, 238)");
}, { viewport: { width: 390, height: 800 }, colorScheme: "dark" });

for (const name of ["delta1.rlam", "delta4_both.rlam", "m2.rlam", "m5.rlam", "omega56.rlam"]) {
  onPage(`every frame of ${name} can be shown`, [`examples/paper/${name}`, "--steps", "5"], async (page) => {
    const last = await page.evaluate(() => {
      const forward = document.getElementById("forward");
      while (!forward.disabled) forward.click();
      return location.hash;
    });
    assert.equal(`${last.split("step=")[1]} of`, (await text(page, "#position")).replace(/ \d+$/, ""));
    assert.equal(await page.locator("#reductions .ending").count(), 1);
  });
}
