// A region's network. Each programme is a disc of its genes, the strongest in the middle, and has the same
// place in every region. Lengths are in the spacing of two genes until `fitted` scales them.
const DRAWN_PAIRS = 400;
const [TOGETHER, APART, SPECIFIC] = ["#b4232f", "#2b6aa8", "#f2a900"];
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

const spiral = (rank) => [Math.cos, Math.sin].map((along) => 0.56 * Math.sqrt(rank) * along(rank * GOLDEN_ANGLE));

async function records(table) {
  if (!data.evidence[table]) return [];
  const columns = await unpacked(`table-view-${table}`);
  return columns[0].values.map((_, row) => Object.fromEntries(columns.map(({ key, values }) => [key, values[row]])));
}

// Springs pull joined bodies together, overlaps push all apart, and the middle draws in the rest.
function settle(bodies, springs, aspect, repulsion) {
  const free = bodies.filter((body) => body.x === undefined);
  const spread = 2.4 * Math.sqrt(bodies.reduce((sum, { room }) => sum + room ** 2, 0) / bodies.length);
  free.forEach((body, i) => { [body.x, body.y] = spiral(i + 1 + bodies.length - free.length).map((value) => value * spread); });
  const moves = new Set(free);
  const pull = (a, b, share) => {
    const [across, down] = [(b.x - a.x) * share, (b.y - a.y) * share];
    if (moves.has(a)) { a.x += across; a.y += down; }
    if (moves.has(b)) { b.x -= across; b.y -= down; }
  };
  for (let step = 0; step < 240; step++) {
    const heat = Math.max(1 - step / 220, 0);
    for (const { a, b, weight } of springs) {
      const length = Math.hypot(a.x - b.x, a.y - b.y) || 1;
      pull(a, b, 0.25 * heat * weight * (1 - (a.room + b.room) / length));
    }
    for (const body of free) {
      body.x *= 1 - 0.02 * heat * aspect ** 2;
      body.y *= 1 - 0.02 * heat;
      // Bodies start small, so that they can pass each other.
      for (const other of bodies) {
        const least = (body.room + other.room) * Math.min(1, 0.2 + step / 120);
        const squared = (body.x - other.x) ** 2 + (body.y - other.y) ** 2;
        // Early on, all repel each other, which sorts the groups apart.
        if (heat > 0.4) pull(body, other, -repulsion * heat * (body.room + other.room) ** 2 / (squared + 1));
        if (squared < least ** 2 && other !== body) pull(body, other, 0.35 * (1 - least / (Math.sqrt(squared) || 0.1)));
      }
    }
  }
}

async function regionGraph(region, wanted, aspect) {
  const [members, links, pairs, lists] = await Promise.all(["members", "network_links", "edges", "programme_genes"].map(records));
  const programmes = new Map();
  const programme = (id) => programmes.get(id) ?? programmes.set(id, { id, ...data.programmeOf.get(id), isProgramme: true, genes: 0, room: 3.5 }).get(id);
  const sizes = new Map();
  for (const row of members) {
    const key = `${row.programme} ${row.region}`;
    sizes.set(key, (sizes.get(key) ?? 0) + 1);
    programme(row.programme).room = Math.max(programme(row.programme).room, 0.56 * Math.sqrt(sizes.get(key) + 6) + 2);
  }
  const ties = links.map((row) => ({ ...row, a: programme(row.programme_a), b: programme(row.programme_b), kind: "link" }));
  settle([...programmes.values()], ties.map((tie) => ({ ...tie, weight: 4 * Math.max(tie.weight, 0) / data.regions.length })), aspect, 0);

  const genes = new Map();
  const edges = ties.filter((row) => row.region === region);
  for (const row of members.filter((own) => own.region === region)) {
    const home = programme(row.programme);
    if (!genes.has(row.gene)) {
      const [x, y] = spiral(6 + home.genes++);
      genes.set(row.gene, { id: row.gene, x: home.x + x, y: home.y + y, room: 0.5, colour: home.colour, isFactor: row.is_tf, rank: home.genes, home });
    }
    genes.get(row.gene).specific ||= row.specific;
    edges.push({ ...row, a: genes.get(row.gene), b: home, kind: "member" });
  }
  const colourOf = new Map(lists.reverse().map((row) => [row.gene, data.programmeOf.get(row.programme)?.colour]));
  const gene = (id) => genes.get(id) ?? genes.set(id, { id, room: 0.9, colour: colourOf.get(id) ?? "#7b8794", rank: 10 }).get(id);
  const own = pairs.filter((row) => row.region === region);
  const drawn = own.filter((row, i) => i < DRAWN_PAIRS || row.gene_a === wanted || row.gene_b === wanted)
    .map((row) => ({ ...row, a: gene(row.gene_a), b: gene(row.gene_b), weight: row.partial_correlation, kind: "pair" }));
  const degree = new Map();
  for (const { a, b } of drawn) for (const end of [a, b]) degree.set(end, (degree.get(end) ?? 0) + 1);
  const loose = [...genes.values()].filter(({ home }) => !home);
  for (const node of loose) node.rank = 10 / degree.get(node);
  settle([...programmes.values(), ...loose], drawn.map(({ a, b }) => ({ a, b, weight: 2 / Math.max(degree.get(a), degree.get(b)) ** 0.7 })), aspect, programmes.size ? 0 : 0.02);
  edges.push(...drawn);
  const nodes = [...[...programmes.values()].filter((node) => edges.some(({ a, b }) => a === node || b === node)), ...genes.values()];
  return { nodes, edges, undrawn: own.length - drawn.length, unit: fitted(nodes, aspect) };
}

// Scales the nodes into the stage's world, and gives the length there of the spacing of two genes.
function fitted(nodes, aspect) {
  const range = (axis) => [Math.min(...nodes.map((node) => node[axis] - node.room - 0.5)), Math.max(...nodes.map((node) => node[axis] + node.room + 0.5))];
  const [[left, right], [top, bottom]] = [range("x"), range("y")];
  const unit = Math.min(1 / (right - left), aspect / (bottom - top), 0.04);
  for (const node of nodes) [node.x, node.y] = [0.5 + (node.x - (left + right) / 2) * unit, aspect / 2 + (node.y - (top + bottom) / 2) * unit];
  return unit;
}

const nodeName = (node) => (node.isProgramme ? programmeName(node.id) : node.id);

function paintNetwork(pen, stage, { nodes, edges, unit }, focus) {
  const near = new Set(edges.filter(({ a, b }) => a === focus || b === focus).flatMap(({ a, b }) => [a, b]));
  const radius = (node) => Math.min((node.isProgramme ? 0.75 : 0.27) * unit * stage.scale, node.isProgramme ? 14 : 6);
  for (const { a, b, kind, weight, specific, mark: doubt } of edges) {
    const isLit = a === focus || b === focus;
    const line = (colour, width, alpha) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: focus && !isLit ? alpha / 4 : alpha });
      pen.beginPath();
      pen.moveTo(stage.x(a.x), stage.y(a.y));
      pen.lineTo(stage.x(b.x), stage.y(b.y));
      pen.stroke();
    };
    const width = kind === "link" ? 1 + 9 * Math.abs(weight) : 1;
    if (specific && kind !== "member") line(SPECIFIC, width + 4, 0.7);
    pen.setLineDash(weight < 0 ? [5, 4] : []);
    if (kind === "member") line(b.colour, isLit ? 1 : 0.6, isLit ? 0.8 : 0.25);
    else line(weight < 0 ? APART : TOGETHER, width, doubt && !isLit ? 0.25 : 0.65);
    pen.setLineDash([]);
  }
  for (const node of nodes) {
    const [x, y, size] = [stage.x(node.x), stage.y(node.y), radius(node)];
    pen.globalAlpha = focus && !near.has(node) ? 0.3 : 1;
    pen.fillStyle = SPECIFIC;
    if (node.specific) disc(pen, x, y, 1.65 * size);
    pen.fillStyle = node.colour;
    if (node.isFactor) pen.fillRect(x - size, y - size, 2 * size, 2 * size);
    else disc(pen, x, y, size);
  }
  // A name is written where it covers no earlier one, so zooming in brings out more of them.
  const claim = (node) => (node === focus ? -3e3 : 0) + (node.isProgramme ? -2e3 : near.has(node) ? -1e3 : 0) + (node.rank ?? 0) - (node.specific ? 8 : 0);
  const taken = [];
  const gap = Math.max(0, 22 - unit * stage.scale);
  for (const node of [...nodes].sort((a, b) => claim(a) - claim(b))) {
    const look = { size: node.isProgramme ? 12 : 11, weight: node.isProgramme || node === focus ? "bold" : "normal" };
    const lines = nodeName(node).match(/\S.{0,22}(?=\s|$)|\S+/g) ?? [];
    pen.font = `${look.weight} ${look.size}px ${FONT}`;
    const [half, tall] = [Math.max(...lines.map((line) => pen.measureText(line).width)) / 2, 6.5 * lines.length];
    let [x, y] = [stage.x(node.x), stage.y(node.y)];
    if (x < 0 || x > stage.width || y < 0 || y > stage.height) continue;
    x = Math.min(Math.max(x, half), stage.width - half);
    // A programme's name stands above its genes, or else below them.
    const reach = tall + (node.isProgramme ? Math.min(Math.hypot(...spiral(node.genes + 8)) * unit * stage.scale + 2, 150) : radius(node));
    const margin = node.isProgramme || near.has(node) ? 0 : gap;
    const isFree = (down) => down - tall > stage.header
      && taken.every((box) => Math.abs(box.x - x) > box.half + half + 2 + margin || Math.abs(box.y - down) > box.tall + tall + margin);
    y = (node.isProgramme ? [y - reach, y + reach, y] : [y - reach]).find(isFree);
    if (y === undefined) continue;
    taken.push({ x, y, half, tall });
    pen.globalAlpha = focus && !near.has(node) ? 0.45 : 1;
    lines.forEach((line, i) => write(pen, line, x, y - tall + 6.5 + 13 * i, look));
  }
}

// The node at a pixel, or else the nearest link.
function thingAt(stage, { nodes, edges }, x, y) {
  const nearest = (things, distance, reach) => things.map((thing) => [distance(thing), thing]).filter(([far]) => far < reach).sort((a, b) => a[0] - b[0])[0];
  const node = nearest(nodes, (own) => Math.hypot(stage.x(own.x) - x, stage.y(own.y) - y), 10);
  const link = nearest(edges.filter(({ kind }) => kind === "link"), ({ a, b }) => {
    const [across, down, dx, dy] = [x - stage.x(a.x), y - stage.y(a.y), (b.x - a.x) * stage.scale, (b.y - a.y) * stage.scale];
    const along = Math.min(Math.max((across * dx + down * dy) / (dx ** 2 + dy ** 2), 0), 1);
    return Math.hypot(across - along * dx, down - along * dy);
  }, 5);
  return (node ?? link)?.[1];
}

async function regionNetwork(route) {
  const aspect = innerWidth < 700 ? 1.25 : 0.62;
  const [wanted] = route.find ? await findGenes(route.find) : [];
  const graph = await regionGraph(route.region, wanted, aspect);
  if (!graph.edges.length) return [element("p", { class: "absent" }, "This region's network has no edge.")];
  const title = data.regionOf.get(route.region).title;
  const ties = element("p", { class: "ties", role: "status" });
  let focus;

  function turnTo(node) {
    focus = node;
    const own = graph.edges.filter(({ a, b }) => a === node || b === node);
    const link = (end) => (end.isProgramme ? programmeLink(end.id) : geneLink(end.id));
    const tie = ({ a, b, weight, specific, mark: doubt }) => [link(a === node ? b : a), ` (${inSentence(weight)})`, ...mark(specific ? "specific" : doubt)];
    ties.replaceChildren(...(node ? [link(node), " is joined to ", ...shortList(own, tie, 20)] : []));
    stage.draw();
  }

  const stage = new Stage({
    name: `Network of ${title}`, aspect, header: 24,
    paint: (pen) => paintNetwork(pen, stage, graph, focus),
    frame: (pen) => write(pen, title, stage.width / 2, 12, { size: 14, weight: "bold", widest: stage.width }),
    describe(x, y) {
      const thing = thingAt(stage, graph, x, y);
      return thing?.kind ? `${nodeName(thing.a)} with ${nodeName(thing.b)}: ${inSentence(thing.weight)}` : thing && nodeName(thing);
    },
    choose(x, y) {
      const thing = thingAt(stage, graph, x, y);
      if (thing?.kind) return void (location.hash = address({ programme: thing.a.id, with: thing.b.id }));
      history.replaceState(history.state, "", address({ ...route, find: thing?.id ?? "" }).replace(/&find=$/, ""));
      turnTo(thing);
    },
  });
  const input = element("input", { type: "search", placeholder: "Find in this network", "aria-label": "Find in this network", value: route.find ?? "" });
  const submit = (event) => {
    event.preventDefault();
    location.hash = address({ region: route.region, find: input.value.trim() });
  };
  stage.controls.prepend(element("form", { submit }, input));
  if (route.find) {
    const [programme] = findProgrammes(route.find, wanted === undefined);
    const node = graph.nodes.find(({ id, isProgramme }) => id === (isProgramme ? programme : wanted));
    turnTo(node);
    if (node) stage.look(node.x, node.y, Math.min(0.035 / graph.unit, 4));
    else ties.append(`“${route.find}” has no edge in this region's network${data.evidence.edges?.capped ? ", among those that this page holds" : ""}.`);
  }
  const hasProgrammes = graph.nodes.some(({ isProgramme }) => isProgramme);
  const reading = [
    hasProgrammes ? "A large dot is a programme, with its genes around it; squares are transcription factors." : "A dot is a gene, in the colour of its programme if it has one.",
    "A red line joins two that rise together, and a dashed blue line two that keep apart.",
    graph.edges.some(({ specific }) => specific) ? "Yellow marks what is significantly stronger here than in the other regions." : "",
    graph.edges.some((edge) => edge.mark) ? "Pale lines are fragile." : "",
    graph.undrawn ? `The ${count(graph.undrawn)} weakest edges between genes are drawn only for a gene that you search for.` : "",
    "Zoom in for more names, and choose a dot for its edges.",
  ];
  stage.node.id = "network";
  return [stage.node, ties, element("p", { class: "quiet" }, reading.join(" "))];
}
