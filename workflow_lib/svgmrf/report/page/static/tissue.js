const MAP_PIXELS = 760;

function drawSection(section, pooled, caption, colourOf) {
  const extent = (values) => values.reduce((a, b) => Math.max(a, b)) + 2 * section.size;
  const [width, height] = [extent(section.x), extent(section.y)];
  const scale = MAP_PIXELS / Math.max(width, height);
  const canvas = element("canvas", { width: MAP_PIXELS, height: Math.ceil(height * scale), role: "img", "aria-label": caption });
  const pen = canvas.getContext("2d");
  const left = (MAP_PIXELS - width * scale) / 2;
  const radius = Math.max(0.55 * section.size * scale, 1);
  section.x.forEach((_, tile) => {
    const [x, y] = [left + (section.x[tile] + section.size) * scale, (section.y[tile] + section.size) * scale];
    pen.fillStyle = colourOf(tile);
    pen.beginPath();
    if (pooled) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  });
  return element("figure", {}, element("figcaption", {}, caption), canvas);
}

// `levels` has one row for each mapped gene, with two tiles to a byte.
function expressionMaps(data, levels, row) {
  const rowBytes = levels.length / data.mapped.length;
  const level = (tile) => (levels[row * rowBytes + (tile >> 1)] >> (4 * (tile & 1))) & 15;
  const gene = data.genes.names[data.mapped[row]];
  const few = data.sections.length <= 4;
  const maps = data.sections.flatMap((section) => {
    const expression = drawSection(section, data.pooled, `${gene} in ${section.name}`, (tile) => data.ramp[level(section.start + tile)]);
    if (!few) return [expression];
    return [expression, drawSection(section, data.pooled, `Regions of ${section.name}`, (tile) => data.regions[section.region[tile]].colour)];
  });
  const [low, high] = data.ranges[row].map((value) => value.toLocaleString("en", { maximumSignificantDigits: 2 }));
  const swatches = data.ramp.map((colour) => {
    const swatch = element("i");
    swatch.style.background = colour;
    return swatch;
  });
  return [
    element("div", { class: few ? "maps" : "maps many" }, ...maps),
    element("p", { class: "ramp" }, `${low}${low === "0" ? "" : " or fewer"} `, ...swatches, ` ${high} or more counts per 10,000 (log scale)`),
  ];
}
