const PAGE_ROWS = 15;
const TEXT_KINDS = new Set(["region", "programme", "gene", "text", "prose"]);

function cellContent(kind, value, data) {
  if (value === null) return "–";
  switch (kind) {
    case "region": return regionChip(data.regions, value);
    case "programme": return programmeChip(data.programmes, value);
    case "gene": return geneButton(value);
    case "decimal": return decimal(value);
    case "share": return `${Math.round(100 * value)}%`;
    case "integer": return count(value).replace("-", "−");
    case "p": return pValue(value);
    case "flag": return value ? "yes" : "no";
    default: return value;
  }
}

// A table that is searched, sorted and paged as data: only one page of rows is ever in the document.
function dataTable(columns, data, rows = [...columns[0].values.keys()]) {
  const search = element("input", { type: "search", placeholder: "Search, e.g. a gene and a region", "aria-label": "Search" });
  const status = element("output");
  const previous = element("button", { type: "button" }, "Previous");
  const next = element("button", { type: "button" }, "Next");
  const body = element("tbody");
  const headings = columns.map(({ kind, label }) =>
    element("th", { class: `as-${kind}`, scope: "col" }, element("button", { type: "button" }, label)));
  let shown = rows;
  let first = 0;

  function draw() {
    const page = shown.slice(first, first + PAGE_ROWS);
    body.replaceChildren(...page.map((row) => element("tr", {}, ...columns.map(({ kind, values }) =>
      element("td", { class: `as-${kind}` }, cellContent(kind, values[row], data))))));
    status.value = page.length ? `${count(first + 1)}–${count(first + page.length)} of ${count(shown.length)}` : "No row matches";
    previous.disabled = first === 0;
    next.disabled = first + PAGE_ROWS >= shown.length;
  }

  function filter() {
    shown = matchingRows(columns, data, rows, search.value);
    first = 0;
    draw();
  }

  headings.forEach((heading, index) => heading.addEventListener("click", () => {
    const { kind } = columns[index];
    const before = heading.getAttribute("aria-sort");
    const ascending = before ? before === "descending" : TEXT_KINDS.has(kind) || kind === "p";
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    rows = sortedRows(columns[index], rows, ascending ? 1 : -1);
    filter();
  }));
  search.addEventListener("input", filter);
  previous.addEventListener("click", () => { first -= PAGE_ROWS; draw(); });
  next.addEventListener("click", () => { first += PAGE_ROWS; draw(); });
  draw();
  return [
    element("div", { class: "controls" }, search, status, previous, next),
    element("div", { class: "scroller" }, element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body)),
  ];
}

// Rows that hold every word. "Region 2" is one word that names that region, or its 2 would match most genes.
// A programme's id matches only whole, or P1 would find P12.
function matchingRows(columns, { regions, programmes }, rows, query) {
  const labels = new Map(regions.map(({ name, label }) => [name, label.toLowerCase()]));
  const searched = columns.filter(({ kind }) => TEXT_KINDS.has(kind));
  for (const word of query.toLowerCase().match(/region \d+(?!\S)|\S+/g) ?? []) {
    const isId = searched.some(({ kind }) => kind === "programme") && programmes.some(({ id }) => id.toLowerCase() === word);
    const holds = (kind, value) => {
      if (word.includes(" ")) return kind === "region" && `region ${value}` === word;
      if (isId) return value.toLowerCase() === word;
      return (kind === "region" ? labels.get(value) : value.toLowerCase()).includes(word);
    };
    rows = rows.filter((row) => searched.some(({ kind, values }) => holds(kind, values[row])));
  }
  return rows;
}

function sortedRows({ kind, values }, rows, sign) {
  let keys = values;
  if (TEXT_KINDS.has(kind)) {
    // Collation is slow, so it ranks each distinct name once.
    const names = [...new Set(values)].sort(new Intl.Collator("en", { numeric: true }).compare);
    const rank = new Map(names.map((name, index) => [name, index]));
    keys = values.map((name) => rank.get(name));
  }
  return [...rows].sort((a, b) => (keys[a] === null) - (keys[b] === null) || sign * (keys[a] - keys[b]));
}
