// The views of a gene, a programme, a link, a region and two regions, and the search for them.
const SUGGESTIONS = 10;
const LEAST_LIKENESS = 0.1;
const COUNTS_FOR_RATES = 3;

// As report/genes.py folds them.
const folded = (name) => name.replace(/[-\s]/g, "").toLowerCase();

const aliasIndex = remembered(async () => {
  const index = new Map();
  (await unpacked("aliases")).forEach((names, gene) => {
    for (const name of new Set(names.split(" ").map(folded))) index.set(name, [...(index.get(name) ?? []), data.genes[gene]]);
  });
  return index;
});
const aliasesOf = async (text) => (folded(text) && (await aliasIndex()).get(folded(text).replace(/^(ens\w+)\.\d+$/, "$1"))) || [];

// The exact spelling wins, since two genes can differ in letter case alone. A gene's own name beats an alias.
async function findGenes(text) {
  if (data.geneOf.has(text)) return [text];
  const own = data.genes.filter((name) => folded(name) === folded(text));
  return own.length ? own : aliasesOf(text);
}

function findProgrammes(text, inPart) {
  const wanted = folded(text);
  const whole = data.programmes.filter(({ id, title }) => [id, title, `${id}${title}`, programmeName(id)].some((name) => folded(name) === wanted));
  return (whole.length || !inPart ? whole : data.programmes.filter(({ title }) => folded(title).includes(wanted))).map(({ id }) => id);
}

const findRegions = (text) => data.regions.filter(({ id, short, title }) => [id, short, title].some((name) => folded(name) === folded(text))).map(({ id }) => id);

// The addresses of all that the text names, or else of what comes close.
async function matches(text) {
  const programmes = findProgrammes(text, false).map((programme) => ({ programme }));
  const regions = findRegions(text).map((region) => ({ region }));
  const genes = (await findGenes(text)).map((gene) => ({ gene }));
  const isId = data.programmeOf.has(text.toUpperCase()) && !data.geneOf.has(text);
  const exact = isId ? programmes : [...genes, ...programmes, ...regions];
  return exact.length ? exact : findProgrammes(text, true).map((programme) => ({ programme }));
}

function editDistance(a, b) {
  let above = [...Array(b.length + 1).keys()];
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + (a[i] !== b[j])));
    above = row;
  }
  return above[b.length];
}

// Genes that start with the text, then those that hold it, then near misses.
function similarGenes(text) {
  const query = text.trim().toLowerCase();
  const slips = query.length > 5 ? 2 : query.length > 2 ? 1 : 0;
  const closeness = (name) => {
    if (name.includes(query)) return name.startsWith(query) ? 0 : 1;
    const distance = Math.abs(name.length - query.length) > slips ? Infinity : editDistance(name, query);
    return distance > slips ? Infinity : 1 + distance;
  };
  return data.genes.map((name) => [closeness(name.toLowerCase()), name]).filter(([rank]) => rank < Infinity)
    .sort((a, b) => a[0] - b[0] || a[1].length - b[1].length).slice(0, SUGGESTIONS).map(([, name]) => name);
}

async function searchView(text) {
  const found = await matches(text);
  const link = ({ gene, programme, region }) => (gene ? geneLink(gene) : programme ? programmeLink(programme) : regionLink(region));
  const close = similarGenes(text).slice(0, 5).map(geneLink);
  const content = found.length
    ? [element("p", {}, "It may mean:"), element("ul", {}, ...found.map((own) => element("li", {}, link(own))))]
    : [element("p", {}, "These data have no gene, programme or region of that name. ", ...(close.length ? ["Did you mean ", ...joined(close), "?"] : []))];
  return [element("h2", {}, `“${text}”`), ...content];
}

// The maps, the answers in brief beside them, and their tables below.
function layout(heading, about, maps, found, between = []) {
  const answers = found.filter(Boolean);
  const brief = answers.flatMap(({ title, brief: content, table }) => {
    const open = () => { table.open = true; table.scrollIntoView(); };
    return [element("dt", {}, table ? button(title, open, { title: "Open its table" }) : title), element("dd", {}, ...content)];
  });
  const tables = answers.map(({ table }) => table).filter(Boolean);
  return [
    element("h2", {}, ...heading),
    element("p", { class: "about" }, ...about),
    element("div", { class: "beside" }, element("div", {}, ...maps), element("dl", { class: "brief" }, ...brief)),
    ...between,
    ...(tables.length ? [element("h3", {}, "The tables behind these answers"), ...tables] : []),
  ];
}

// A gene's counts in each group of dots.
function expression(dots, counts, groups, groupOf) {
  const sums = groups.map((group) => ({ ...group, dots: 0, found: 0, counts: 0, depth: 0 }));
  counts.forEach((n, dot) => {
    const own = sums[groupOf(dot)];
    own.dots += 1; own.found += n > 0; own.counts += n; own.depth += dots.depth[dot];
  });
  return sums.filter((own) => own.dots).map((own) => ({ ...own, level: (1e4 * own.counts) / own.depth, share: own.found / own.dots }))
    .sort((a, b) => b.level - a.level);
}

// The correlation of two maps within each region of each section, with depth held fixed.
function likeness(dots, sectionOf) {
  const group = dots.region.map((region, dot) => sectionOf[dot] * data.regions.length + region);
  const product = (a, b) => a.reduce((sum, value, dot) => sum + value * b[dot], 0);
  const centred = (values) => {
    const [sums, sizes] = [0, 0].map(() => new Float64Array(dots.sections.length * data.regions.length));
    values.forEach((value, dot) => { if (!Number.isNaN(value)) { sums[group[dot]] += value; sizes[group[dot]] += 1; } });
    return values.map((value, dot) => value - sums[group[dot]] / sizes[group[dot]] || 0);
  };
  const depth = centred(Float32Array.from(dots.depth, Math.log1p));
  const freed = (values) => {
    const own = centred(values);
    const slope = product(own, depth) / product(depth, depth) || 0;
    return own.map((value, dot) => value - slope * depth[dot]);
  };
  return (first) => {
    const a = freed(first);
    return (second) => {
      const b = freed(second);
      return product(a, b) / Math.sqrt(product(a, a) * product(b, b)) || 0;
    };
  };
}

async function mapAnswers(dots, name, counts, isMember) {
  const sectionOf = new Uint16Array(counts.length);
  dots.sections.forEach(({ start, end }, i) => sectionOf.fill(i, start, end));
  const kinds = { level: ["Counts per 10,000", "decimal"], share: [`Share of ${dotNoun(dots)}s with a count`, "share"] };
  const regions = expression(dots, counts, data.regions.map(({ id }) => ({ region: id })), (dot) => dots.region[dot]);
  const sections = expression(dots, counts, dots.sections, (dot) => sectionOf[dot]);
  const phrase = `: {level} per 10,000, in {share} of ${dotNoun(dots)}s`;
  const answers = [ownAnswer({ title: "By region", phrase: `{region}${phrase}`, most: 2 }, { region: ["Region", "region"], ...kinds }, regions, name)];
  if (sections.length > 1) {
    const about = { name: ["Section", "text"], patient: ["Patient", "text"], condition: ["Condition", "text"] };
    answers.push(ownAnswer({ title: "By section", phrase: `{name}${phrase}`, most: 1 }, { ...about, ...kinds }, sections, name));
  }
  if (isMember || !data.programmes.length) return answers;
  const correlation = likeness(dots, sectionOf)(counts.map((n, dot) => Math.sqrt(n / Math.max(dots.depth[dot], 1))));
  const least = Math.max(LEAST_LIKENESS, 5 / Math.sqrt(counts.length));
  const alike = (await Promise.all(data.programmes.map(async ({ id }) => ({ programme: id, correlation: correlation(await programmeScores(id)) }))))
    .sort((a, b) => b.correlation - a.correlation).map((row) => ({ ...row, called: row.correlation >= least }));
  const question = {
    title: "Map most like", phrase: "{programme}: correlation {correlation}", none: "No programme's", most: 2,
    about: "It is a member of no programme. These correlations are within regions, with depth held fixed, and are no test.",
  };
  return [ownAnswer(question, { programme: ["Programme", "programme"], correlation: ["Correlation", "decimal"], called: [] }, alike, name), ...answers];
}

async function geneView(route) {
  const found = await findGenes(route.gene);
  if (found.length !== 1) return searchView(route.gene);
  const [name] = found;
  const [dots, counts, aliases, answers] = await Promise.all([unpacked("dots"), geneCounts(name), unpacked("aliases"), answersOf("gene", found)]);
  const others = aliases[data.geneOf.get(name)].split(" ").filter(Boolean);
  const namesakes = (await aliasesOf(name)).filter((other) => other !== name);
  const about = [
    ...(name === route.gene ? [] : [`Found as “${route.gene}”. `]),
    ...(others.length ? ["Also called ", ...shortList(others, (other) => [other], 8), ". "] : []),
    ...(namesakes.length ? [`${name} is also a name of `, ...joined(namesakes.map(geneLink)), "."] : []),
  ];
  const note = (...content) => layout([name], about, [element("p", { class: "absent" }, ...content)], answers);
  if (!counts) return note("This page has no room for its map. ", element("a", { href: "#held" }, "See how to add it"), ".");
  if (!counts.some(Boolean)) return note(`It was measured, but no ${data.spot} has a count of it.`);
  const layers = [["Counts per 10,000", true], ["Counts", false]].map(([label, perDepth]) => [label, () => geneLayer(dots, name, counts, perDepth)]);
  // With few counts, dividing by depth only lights up shallow spots.
  if (quantile(counts.filter(Boolean), 0.5) < COUNTS_FOR_RATES) layers.reverse();
  const map = tissueMap(dots, [...layers, ["Regions", () => regionLayer(dots)]], route);
  const own = await mapAnswers(dots, name, counts, Boolean(answers[0]?.title === "Follows"));
  const [before, after] = own[0].title === "Map most like" ? [[own[0], ...answers.slice(0, 3)], own.slice(1)] : [answers.slice(0, 3), own];
  return layout([name], about, [map], [...before, ...after, ...answers.slice(3)]);
}

async function programmeMap(id, route) {
  const [dots, scores] = await Promise.all([unpacked("dots"), programmeScores(id)]);
  const forms = dots.sections.length > 1 ? [["Against each section's mean", true], ["Against the cohort's mean", false]] : [["Score", false]];
  const layers = forms.map(([label, bySection]) => [label, () => programmeLayer(dots, id, scores, bySection)]);
  return tissueMap(dots, [...layers, ["Regions", () => regionLayer(dots)]], route);
}

async function programmeView(route) {
  const found = findProgrammes(route.programme, true);
  if (found.length !== 1) return searchView(route.programme);
  const [id] = found;
  if (data.programmeOf.has(route.with) && route.with !== id) {
    const maps = await Promise.all([id, route.with].map((own) => programmeMap(own, route)));
    const nodes = layout([programmeLink(id), " with ", programmeLink(route.with)], [], maps, await answersOf("link", [id, route.with]));
    nodes[2].classList.add("two");
    return nodes;
  }
  const { stability, marks, label_genes: evidence, flag_reason: reason } = data.programmeOf.get(id);
  const about = [
    ...(evidence ? ["Named from ", ...cellContent("names", evidence), ". "] : ["No label fits, so it is called after its leading genes. "]),
    `Found again in ${Math.round(100 * stability)}% of halves of the tissue`,
    marks.includes("unstable") ? ": trust its map and leading genes, but not its full list. " : ". ",
    reason ? `Flagged for: ${reason}.` : "",
  ];
  return layout([programmeLink(id)], about, [await programmeMap(id, route)], await answersOf("programme", found));
}

async function regionView(route) {
  const ids = [route.region, route.with].filter((id, i) => data.regionOf.has(id) && (!i || id !== route.region));
  if (!data.regionOf.has(route.region)) return searchView(route.region);
  const dots = await unpacked("dots");
  const map = tissueMap(dots, [["Chosen", () => regionLayer(dots, ids)], ["All regions", () => regionLayer(dots)]], route);
  const options = data.regions.map(({ id, title }) => [id, title]);
  const go = (region, other) => { location.hash = address(other && other !== region ? { region, with: other } : { region }); };
  const choice = data.regions.length === 1 ? [] : [element("span", { class: "controls" },
    menu("Region", options, ids[0], (id) => go(id, ids[1])),
    menu("Compare with", [["", "Compare with …"], ...options.filter(([id]) => id !== ids[0])], ids[1] ?? "", (id) => go(ids[0], id)))];
  const sizes = ids.map((id) => data.regionOf.get(id)).map(({ short, spots, depth }) =>
    `${short} has ${plural(spots, data.spot)}, of ${count(depth)} counts at the median. `);
  const heading = joined(ids.map((id) => regionLink(id)), " against ");
  if (ids.length === 2) {
    const about = dots.sections.length > 1 ? "pool these sections" : "describe this section";
    const scope = `The tests ${about}, and say nothing of other patients. In a small or shallow region only large differences show.`;
    return layout(heading, [...choice, ...sizes, scope], [map], await answersOf("pair", ids));
  }
  const network = data.evidence.edges ? [element("h3", {}, "Its network"), ...(await regionNetwork(route))] : [];
  return layout(heading, [...choice, ...sizes], [map], await answersOf("region", ids), network);
}
