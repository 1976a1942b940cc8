// Maps of the tissue, from what page/maps.py packs.
// A layer is { title, colours, levels, say(dot), key }: dot i has colours[levels[i]], and higher levels lie on top.
const NO_VALUE = "#dfe3e8";
const DOT_UNITS = 20;

async function geneCounts(name) {
  const line = data.geneOf.get(name);
  if (!packedLines("counts")[line]) return null;
  const [bytes, dots] = await Promise.all([unpackedLine("counts", line), unpacked("dots")]);
  const counts = new Float32Array(dots.x.length);
  const n = bytes.length / 2;
  for (let i = 0, dot = -1; i < n; i++) counts[(dot += bytes[i] + 1)] = data.counts[bytes[n + i]];
  return counts;
}

const programmeScores = remembered(async (id) =>
  Float32Array.from(await unpackedLine("scores", data.programmeOf.get(id).index), (code) => (code ? (code - 128) / data.scoreSteps : NaN)));

const quantile = (values, share) => values.slice().sort()[Math.floor(share * (values.length - 1))];
const dotNoun = (dots) => (dots.x.length < data.spots ? "square" : data.spot);

// As report/figures/gene.py colours it.
function geneLayer(dots, name, counts, perDepth) {
  const values = perDepth ? counts.map((n, dot) => (1e4 * n) / Math.max(dots.depth[dot], 1)) : counts;
  const positive = values.filter((value) => value > 0);
  const low = perDepth ? quantile(positive, 0.02) ?? 1 : 1;
  const high = Math.max(quantile(positive, 0.99) ?? 1, 2 * low);
  const place = (value) => Math.min(Math.max(Math.log(value / low) / Math.log(high / low), 0), 1);
  const ticks = perDepth ? [low, Math.sqrt(low * high), high] : [1, Math.round(Math.sqrt(high)), high];
  return {
    title: name,
    colours: [NO_VALUE, ...data.geneRamp],
    levels: Uint8Array.from(values, (value) => (value ? 1 + Math.round(place(value) * (data.geneRamp.length - 1)) : 0)),
    say: (dot) => `${counts[dot] > 63 ? "about " : ""}${plural(counts[dot], "count")} of ${count(dots.depth[dot])}`,
    key: { ticks: ticks.map((value) => [place(value), rounded(value)]), label: `${perDepth ? "Counts per 10,000" : "Counts"}; grey is none` },
  };
}

// In a cohort, patients differ more than places do, and would hide each section's structures.
function programmeLayer(dots, id, scores, bySection) {
  const values = scores.slice();
  for (const { start, end } of bySection ? dots.sections : []) {
    const known = scores.subarray(start, end).filter(Number.isFinite);
    const mean = known.reduce((sum, value) => sum + value, 0) / known.length;
    for (let dot = start; dot < end; dot++) values[dot] -= mean;
  }
  const limit = Math.max(quantile(values.filter(Number.isFinite), 0.98) ?? 0, 0.25);
  const step = (value) => Math.round(Math.min(Math.max(value / limit + 1, 0), 2) / 2 * (data.scoreRamp.length - 1));
  return {
    title: programmeName(id),
    colours: [NO_VALUE, ...data.scoreRamp],
    levels: Uint8Array.from(values, (value) => (Number.isNaN(value) ? 0 : 1 + step(value))),
    say: (dot) => (Number.isNaN(values[dot]) ? "not measured" : `log₂ fold ${decimal(values[dot], 1)}`),
    key: {
      ticks: [-1, 0, 1].map((side) => [(side + 1) / 2, decimal(side * limit, 1)]),
      label: `log₂ fold over the ${bySection ? "section" : "tissue"}'s mean`,
    },
  };
}

function regionLayer(dots, ids = data.regions.map(({ id }) => id)) {
  const chosen = ids.map((id) => data.regionOf.get(id));
  const levelOf = data.regions.map((region) => 1 + chosen.indexOf(region));
  return {
    title: chosen.length > 2 ? "Regions" : chosen.map(({ short }) => short).join(" and "),
    colours: [NO_VALUE, ...chosen.map(({ colour }) => colour)],
    levels: dots.region.map((region) => levelOf[region]),
    say: () => "",
  };
}

// Each section fills an equal cell of the world.
function mosaic(dots, sections) {
  const span = (values, { start, end }) => values.slice(start, end).reduce((a, b) => Math.max(a, b)) + 2 * DOT_UNITS;
  const spans = sections.map((section) => [span(dots.x, section), span(dots.y, section)]);
  const shape = Math.min(Math.max(quantile(Float32Array.from(spans, ([across, down]) => down / across), 0.5), 0.4), 1.1);
  const columns = Math.min(sections.length, Math.ceil(Math.sqrt(sections.length * shape)));
  const [width, title] = [1 / columns, sections.length > 1 ? 0.055 : 0];
  const height = width * shape + title;
  const cells = sections.map((section, i) => {
    const unit = (sections.length > 1 ? 0.94 : 1) * Math.min(width / spans[i][0], (height - title) / spans[i][1]);
    const [left, top] = [(i % columns) * width, Math.floor(i / columns) * height];
    const origin = [left + (width - spans[i][0] * unit) / 2, top + title].map((edge) => edge + DOT_UNITS * unit);
    return { section, unit, left, top, origin };
  });
  return { cells, width, height, aspect: Math.ceil(sections.length / columns) * height };
}

const sectionName = ({ name, condition }) => (condition ? `${name} · ${condition}` : name);

function paintDots(pen, stage, dots, { unit, origin }, layer, order) {
  const [left, top, scale] = [stage.x(origin[0]), stage.y(origin[1]), unit * stage.scale];
  const [isSquare, { width, height }] = [dotNoun(dots) === "square", stage];
  // A few cells among many must still show, but must not seem to be everywhere.
  const least = Math.min(Math.max(0.1 * stage.scale / Math.sqrt(layer.filled), 0.4), 1.7);
  let level = -1;
  for (const dot of order) {
    const [x, y] = [left + dots.x[dot] * scale, top + dots.y[dot] * scale];
    const radius = Math.max(0.54 * dots.size[dot] * scale, layer.levels[dot] ? least : 0.4);
    if (x < -radius || y < -radius || x > width + radius || y > height + radius) continue;
    if (layer.levels[dot] !== level) pen.fillStyle = layer.colours[(level = layer.levels[dot])];
    if (isSquare || radius < 1.5) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    else disc(pen, x, y, radius);
  }
}

function paintKey(pen, stage, { colours, key }) {
  const [width, top] = [Math.min(200, 0.5 * stage.width), stage.height - stage.footer + 6];
  const left = stage.width - width - 24;
  colours.slice(1).forEach((colour, i, ramp) => {
    pen.fillStyle = colour;
    pen.fillRect(left + (i * width) / ramp.length, top, width / ramp.length + 0.5, 9);
  });
  for (const [place, text] of key.ticks) write(pen, text, left + place * width, top + 18);
  write(pen, key.label, left + width / 2, top + 33);
}

function paintScaleBar(pen, stage, { section, unit }) {
  const microns = section.microns / (unit * stage.scale);
  const power = 10 ** Math.floor(Math.log10((microns * stage.width) / 4));
  const length = power * [5, 2, 1].find((step) => step * power <= (microns * stage.width) / 4);
  const top = stage.height - stage.footer + 9;
  pen.fillStyle = INK;
  pen.fillRect(12, top, length / microns, 3);
  write(pen, length >= 1000 ? `${length / 1000} mm` : `${rounded(length)} µm`, 12, top + 15, { align: "left" });
}

// `layers` are [name, make] pairs for the reader to choose from. `route` is the view's address, whose
// `section` is shown alone.
function tissueMap(dots, layers, route) {
  const alone = dots.sections.filter(({ name }) => name === route.section);
  const { cells, width, height, aspect } = mosaic(dots, alone.length ? alone : dots.sections);
  let layer, orders;
  const use = (index) => {
    layer = layers[index][1]();
    layer.filled = layer.levels.filter(Boolean).length;
    orders = cells.map(({ section: { start, end } }) => {
      const order = Uint32Array.from({ length: end - start }, (_, i) => start + i);
      return layer.key ? order.sort((a, b) => layer.levels[a] - layer.levels[b]) : order;
    });
  };
  const cellAt = (x, y) => cells.find(({ left, top }) => x >= stage.x(left) && x < stage.x(left + width) && y >= stage.y(top) && y < stage.y(top + height));
  const open = (section) => { location.hash = address({ ...route, section }).replace(/&section=$/, ""); };
  use(0);
  const stage = new Stage({
    name: layer.title, aspect, header: 24, footer: 48,
    paint(pen) {
      cells.forEach((cell, i) => paintDots(pen, stage, dots, cell, layer, orders[i]));
      for (const { section, left, top } of cells.length > 1 ? cells : []) {
        const widest = 0.96 * width * stage.scale;
        const name = 5 * sectionName(section).length < widest ? sectionName(section) : section.name;
        write(pen, name, stage.x(left + width / 2), stage.y(top + 0.035), { size: 11, widest });
      }
    },
    frame(pen) {
      const where = alone.length ? ` in ${sectionName(alone[0])}` : "";
      write(pen, layer.title + where, stage.width / 2, 12, { size: 14, weight: "bold", widest: stage.width });
      if (layer.key) paintKey(pen, stage, layer);
      if (cells.length === 1) paintScaleBar(pen, stage, cells[0]);
    },
    describe(x, y) {
      const { section, unit, origin } = cellAt(x, y) ?? {};
      if (!section) return "";
      const [across, down] = [(x - stage.x(origin[0])) / stage.scale / unit, (y - stage.y(origin[1])) / stage.scale / unit];
      let [best, least] = [-1, DOT_UNITS ** 2];
      for (let dot = section.start; dot < section.end; dot++) {
        const distance = (dots.x[dot] - across) ** 2 + (dots.y[dot] - down) ** 2;
        if (distance < least) [best, least] = [dot, distance];
      }
      return best < 0 ? "" : [data.regions[dots.region[best]].title, layer.say(best)].filter(Boolean).join(" · ");
    },
    choose: (x, y) => cells.length > 1 && cellAt(x, y) && open(cellAt(x, y).section.name),
  });
  if (layers.length > 1) {
    stage.controls.prepend(menu("What to show", layers.map(([name], i) => [i, name]), 0, (index) => { use(index); stage.draw(); }));
  }
  if (dots.sections.length > 1) {
    const options = [["", "All sections"], ...dots.sections.map((section) => [section.name, sectionName(section)])];
    stage.controls.prepend(menu("Section", options, alone[0]?.name ?? "", open));
  }
  return stage.node;
}

function menu(label, options, chosen, choose) {
  const select = element("select", { "aria-label": label, change: () => choose(select.value) },
    ...options.map(([value, text]) => element("option", { value }, text)));
  select.value = chosen;
  return select;
}
