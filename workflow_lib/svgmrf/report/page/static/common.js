// Names reach the page only through `element`, as text nodes and attribute values, so they are never markup.
function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const byId = (id) => document.getElementById(id);
const count = (n) => n.toLocaleString("en");
const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
const decimal = (value) => value.toFixed(3).replace("-", "−");
const pValue = (p) => (p === 0 ? "< 1e-300" : p < 0.001 ? p.toExponential(1) : String(p));
const geneButton = (name) => element("button", { type: "button", class: "gene", "data-gene": name }, name);

function regionChip(regions, name) {
  const index = regions.findIndex((region) => region.name === name);
  return element("span", { class: `region region-${index}` }, regions[index].label);
}

function programmeChip(programmes, id) {
  const index = programmes.findIndex((programme) => programme.id === id);
  if (index < 0) return id;
  const attributes = { type: "button", class: `programme programme-${index}`, "data-programme": id };
  return element("button", attributes, `${id} ${programmes[index].name}`);
}

const joined = (nodes) => nodes.flatMap((node, i) => [i ? ", " : "", node]);

async function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}
