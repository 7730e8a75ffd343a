// The data that `../data.rs` writes into a page. The comments are there.

type Entry = number;
type VertexId = number;

interface Page {
  name: string;
  source: string;
  cuts: string[];
  summands: Summand[];
  runs: Run[];
  beta: BetaState[];
  types: Listing[];
  bytecode: Listing[];
  tables: Tables;
}

interface Tables {
  texts: LinkedText[];
  links: (number | null)[][];
  cards: Card[];
  edges: Edge[];
  steps: Step[];
}

interface Listing {
  title: string;
  text: string;
}

interface Summand {
  depth: number;
  text: string;
  count: string;
  note: string;
  run: number | null;
  frame: number;
  is_leaf: boolean;
}

interface Run {
  frames: Frame[];
  layout: { places: [number, number][]; lanes: number[] };
  ending: Ending;
}

interface Ending {
  kind: "result" | "failure" | "deadlock" | "stuck" | "error" | "cut";
  sentence: string;
  cycle: VertexId[];
}

interface Frame {
  cards: Entry[];
  edges: Entry[];
  term?: Entry;
  origin: Entry;
  links?: Entry;
  steps: [Entry | null, Entry | null, Entry | null];
  ended: number;
}

interface Step {
  rule: string;
  sentence: string;
  between?: VertexId[];
  channel?: string;
  message?: string;
}

interface Card {
  id: VertexId;
  parent: VertexId | null;
  kind: "thread" | "server" | "failure" | "success" | "helper" | "outside" | "result";
  title: string;
  subject: string;
  action: string;
  text: Entry | null;
  origin: number | null;
}

interface Edge {
  ends: [VertexId, VertexId];
  channels: string[];
  is_served: boolean;
}

interface LinkedText {
  text: string;
  parts: [start: number, end: number, number: number][];
  redex?: number;
}

interface BetaState {
  text: LinkedText;
  step: Step | null;
  diagram: Diagram | null;
  is_normal: boolean;
}

interface Diagram {
  size: [number, number];
  paths: [rest: string, redexFunction: string, redexArgument: string];
  free: [x: number, y: number, name: string][];
}
