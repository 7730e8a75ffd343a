// Writes pages with the lampi that `cargo build` made, and opens them from files in Chromium.

import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { URL, fileURLToPath, pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

const root = fileURLToPath(new URL("../..", import.meta.url));

const lampi = process.env.LAMPI ?? join(process.env.CARGO_TARGET_DIR ?? join(root, "target"), "debug", "lampi");

export function launch() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const onPath = ["chromium", "google-chrome"].flatMap((name) => folders.map((folder) => join(folder, name)));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) throw new Error("install Chromium, or name it in CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** Runs `lampi explore`, and gives the address of its page. */
export function explore(file, ...words) {
  execFileSync(lampi, ["explore", ...words, "-o", file], { cwd: root, stdio: "pipe" });
  return pathToFileURL(file).href;
}
