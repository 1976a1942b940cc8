const MAP_PIXELS = 760;

function drawSection(section, pooled, caption, colourOf) {
  const extent = (values) => values.reduce((a, b) => Math.max(a, b)) + 2 * section.size;
  const [width, height] = [extent(section.x), extent(section.y)];
  const scale = MAP_PIXELS / Math.max(width, height);
  const canvas = element("canvas", { width: MAP_PIXELS, height: Math.ceil(height * scale), role: "img", "aria-label": caption });
  const pen = canvas.getContext("2d");
  const left = (MAP_PIXELS - width * scale) / 2;
  section.x.forEach((_, square) => {
    const radius = Math.max(0.55 * (section.sizes?.[square] ?? section.size) * scale, 1.2);
    const [x, y] = [left + (section.x[square] + section.size) * scale, (section.y[square] + section.size) * scale];
    pen.fillStyle = colourOf(square);
    pen.beginPath();
    if (pooled) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  });
  return element("figure", {}, element("figcaption", {}, caption), canvas);
}

// A map of each section, beside its regions where there is room, and the scale below them.
function mapsWithScale(data, name, ramp, level, low, high) {
  const few = data.sections.length <= 4;
  const maps = data.sections.flatMap((section) => {
    const own = drawSection(section, data.pooled, `${name} in ${section.name}`, (square) => ramp[level(section.start + square)]);
    if (!few) return [own];
    return [own, drawSection(section, data.pooled, `Regions of ${section.name}`, (square) => data.regions[section.region[square]].colour)];
  });
  const swatches = ramp.map((colour) => {
    const swatch = element("i");
    swatch.style.background = colour;
    return swatch;
  });
  return [element("div", { class: few ? "maps" : "maps many" }, ...maps), element("p", { class: "ramp" }, `${low} `, ...swatches, ` ${high}`)];
}

// `levels` has one row for each mapped gene, with two squares to a byte.
function expressionMaps(data, levels, row) {
  const rowBytes = levels.length / data.mapped.length;
  const level = (square) => (levels[row * rowBytes + (square >> 1)] >> (4 * (square & 1))) & 15;
  const [low, high] = data.ranges[row].map((value) => value.toLocaleString("en", { maximumSignificantDigits: 2 }));
  return mapsWithScale(data, data.genes.names[data.mapped[row]], data.ramp, level,
    low === "0" ? low : `${low} or fewer`, `${high} or more counts per 10,000 (log scale)`);
}

function programmeMaps(data, { id, levels, fold }) {
  return mapsWithScale(data, id, data.scoreRamp, (square) => parseInt(levels[square], 16),
    `${fold}× lower`, `${fold}× higher than the tissue's mean`);
}
