// Names reach the page only through `element`, as text nodes and attribute values, so they are never markup.
function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

// What page/views.py packs as `data`. `start` fills it, and indexes its genes, regions and programmes.
const data = {};

const byId = (id) => document.getElementById(id);
const button = (text, click, attributes = {}) => element("button", { type: "button", click, ...attributes }, text);
const count = (n) => n.toLocaleString("en").replace("-", "−");
const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
const decimal = (value, digits = 3) => value.toFixed(digits).replace(/^-(?=.*[1-9])/, "−").replace("-", "");
const inSentence = (value) => decimal(value, Math.abs(value) < 0.0095 ? 3 : 2);
const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 2 }).replace("-", "−");
const pValue = (p) => (p === 0 ? "< 1e-300" : p < 0.001 ? p.toExponential(1) : String(Number(p.toPrecision(2))));
const joined = (nodes, between = ", ") => nodes.flatMap((node, i) => (i ? [between, node] : [node]));
const address = (parts) => `#${new URLSearchParams(parts)}`;
const quiet = (...content) => element("span", { class: "quiet" }, ...content);
const mark = (text) => (text ? ["\u00a0", element("span", { class: "mark" }, text)] : []);

const geneLink = (name) => element("a", { class: "gene", href: address({ gene: name }) }, name);

function regionLink(id, form = "title") {
  const region = data.regionOf.get(id);
  if (!region) return id;
  return element("a", { class: `region region-${region.index}`, href: address({ region: id }), title: region.title }, region[form].replace(/^Region /, "Region\u00a0"));
}

function programmeLink(id) {
  const programme = data.programmeOf.get(id);
  if (!programme) return id;
  const attributes = { class: `programme programme-${programme.index}`, href: address({ programme: id }) };
  return element("a", attributes, `${id} ${programme.title}`, ...mark(programme.marks));
}

function programmeName(id) {
  const { title, marks } = data.programmeOf.get(id) ?? {};
  return title === undefined ? id : `${id} ${title}${marks ? ` (${marks})` : ""}`;
}

function remembered(make) {
  const made = new Map();
  return (key) => (made.has(key) ? made : made.set(key, make(key))).get(key);
}

function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

const packed = (name) => byId(`packed-${name}`).textContent;
const unpacked = remembered((name) => inflate(packed(name)).json());
const packedLines = remembered((name) => packed(name).split("\n"));
const unpackedLine = async (name, line) => new Uint8Array(await inflate(packedLines(name)[line]).arrayBuffer());

function save(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name.replace(/[^\p{L}\p{N}.-]+/gu, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
