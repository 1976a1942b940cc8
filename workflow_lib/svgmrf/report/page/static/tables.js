// A table is a list of columns: { key, label, kind, values }. Only one page of its rows is ever in the document.
const PAGE_ROWS = 15;
const LISTED_NAMES = 12;
const NUMBER_KINDS = new Set(["decimal", "share", "integer", "p"]);

// The link for a name in a column that may hold several kinds of name.
function nameLink(name, regionForm) {
  if (data.programmeOf.has(name)) return programmeLink(name);
  if (regionForm && data.regionOf.has(name)) return regionLink(name, regionForm);
  return data.geneOf.has(name) ? geneLink(name) : name;
}

function cellText(kind, value) {
  if (value === null) return "–";
  switch (kind) {
    case "region": return data.regionOf.get(value)?.title ?? value;
    case "programme": return programmeName(value);
    case "within": return value === "tissue" ? "the whole tissue" : data.regionOf.get(value)?.title ?? programmeName(value);
    case "names": return value.split(";").map(programmeName).join(", ");
    case "decimal": return decimal(value);
    case "share": return `${value > 0 && value < 0.1 ? decimal(100 * value, 1) : Math.round(100 * value)}%`;
    case "integer": return count(value);
    case "p": return pValue(value);
    case "flag": return value ? "yes" : "no";
    default: return value;
  }
}

function cellContent(kind, value, regionForm = "title") {
  if (value === "" || value === null) return [cellText(kind, value)];
  if (kind === "region") return [regionLink(value, regionForm)];
  if (kind === "programme") return [programmeLink(value)];
  if (kind === "gene") return [geneLink(value)];
  if (kind === "within" && value !== "tissue") return [nameLink(value, regionForm)];
  if (kind === "names") return shortList(value.split(";"), (name) => [nameLink(name)], LISTED_NAMES);
  return [cellText(kind, value)];
}

// The first few items, and a button for the rest.
function shortList(items, nodesOf, most, between = ", ") {
  const nodes = (some) => joined(some.map(nodesOf), between).flat();
  if (items.length <= most + 1) return nodes(items);
  const more = button(`and ${count(items.length - most)} more`, () => more.replaceWith(between, ...nodes(items.slice(most))), { class: "more rest" });
  return [...nodes(items.slice(0, most)), more];
}

function dataTable(name, allColumns, rows = [...allColumns[0].values.keys()]) {
  const isFilled = ({ values }) => rows.some((row) => values[row] !== null && values[row] !== "");
  const columns = allColumns.filter((column) => column.key !== "called" && isFilled(column));
  const search = element("input", { type: "search", placeholder: "Search every column", "aria-label": "Search", input: filter });
  const filters = columns.map(({ kind, label }) => element("input", {
    type: "search", size: 1, "aria-label": `Filter ${label}`, input: filter,
    placeholder: kind === "p" ? "< 0.05" : NUMBER_KINDS.has(kind) ? "> …" : "filter",
  }));
  const headings = columns.map(({ kind, label }, index) =>
    element("th", { class: `as-${kind}`, scope: "col" }, button(label, () => sort(index))));
  const status = element("output");
  const previous = button("Previous", () => draw(first - PAGE_ROWS));
  const next = button("Next", () => draw(first + PAGE_ROWS));
  const download = button("Save TSV", () => save(`${name}.tsv`, new Blob([asTsv(columns, shown)])));
  const body = element("tbody");
  let shown = rows;
  let first = 0;

  function draw(start) {
    first = start;
    const page = shown.slice(first, first + PAGE_ROWS);
    body.replaceChildren(...page.map((row) => element("tr", {}, ...columns.map(({ kind, values }) =>
      element("td", { class: `as-${kind}` }, ...cellContent(kind, values[row]))))));
    status.value = page.length ? `${count(first + 1)}–${count(first + page.length)} of ${count(shown.length)}` : "No row matches";
    previous.disabled = first === 0;
    next.disabled = first + PAGE_ROWS >= shown.length;
  }

  function filter() {
    const tests = [...searchTests(columns, search.value), ...columns.flatMap((column, i) => columnTests(column, filters[i].value))];
    shown = rows.filter((row) => tests.every((test) => test(row)));
    draw(0);
  }

  function sort(index) {
    const { kind } = columns[index];
    const before = headings[index].getAttribute("aria-sort");
    const ascending = before ? before === "descending" : kind === "p" || !(NUMBER_KINDS.has(kind) || kind === "flag");
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    headings[index].setAttribute("aria-sort", ascending ? "ascending" : "descending");
    rows = sortedRows(columns[index], rows, ascending ? 1 : -1);
    filter();
  }

  draw(0);
  const head = element("thead", {}, element("tr", {}, ...headings), element("tr", { class: "filters" }, ...filters.map((input) => element("td", {}, input))));
  return [
    element("div", { class: "controls" }, search, status, previous, next, download),
    element("div", { class: "scroller" }, element("table", {}, head, body)),
  ];
}

// A test of a cell for some text, in small letters. The whole name of a gene, a programme or a region means
// only that one: P1 is not P12, CD4 is not CD44, and CCND1 is not the region that is named after it.
function textTest(kind, text, geneIsWhole) {
  const same = (name) => name.toLowerCase() === text;
  const isOneOf = (ids) => (value) => value.split(";").some((part) => ids.includes(part));
  const regions = data.regions.filter(({ id, short }) => same(short) || same(`region ${id}`) || (same(id) && kind === "region"));
  if (regions.length) return ["region", "within"].includes(kind) ? isOneOf(regions.map(({ id }) => id)) : (value) => same(value);
  const programmes = data.programmes.filter(({ id }) => same(id));
  if (programmes.length) return isOneOf(programmes.map(({ id }) => id));
  if (geneIsWhole && data.foldedGenes.has(text)) return (value) => value.toLowerCase().split(/[;,] ?/).includes(text);
  return (value) => cellText(kind, value).toLowerCase().includes(text);
}

function rowTest({ kind, values }, text, geneIsWhole) {
  const test = remembered(textTest(kind, text, geneIsWhole));
  return (row) => values[row] !== null && test(kind === "flag" ? values[row] || "" : values[row]);
}

// Every word must be in some column. Small words join names, as in "region 1 vs region 3".
function searchTests(columns, query) {
  const searched = columns.filter(({ kind }) => !NUMBER_KINDS.has(kind) && kind !== "flag");
  const hasGenes = searched.some(({ kind }) => kind === "gene");
  const words = query.toLowerCase().match(/region \d+|[^\s,:]+/g) ?? [];
  return words.filter((word) => !/^(vs\.?|versus|and|with|in|against)$/.test(word)).map((word) => {
    const tests = searched.map((column) => rowTest(column, word, hasGenes));
    return (row) => tests.some((test) => test(row));
  });
}

// Numbers take comparisons, such as "> 1 < 2". A share is in per cent, as it is shown.
function columnTests(column, query) {
  const { kind, values } = column;
  const text = query.trim().toLowerCase().replaceAll("−", "-");
  if (!text) return [];
  if (kind === "flag") return [(row) => cellText(kind, values[row]).startsWith(text)];
  if (!NUMBER_KINDS.has(kind)) return [rowTest(column, text, kind === "gene" || kind === "names")];
  return [...text.replace(/,(?=\d{3}\b)/g, "").matchAll(/([<>]?)(=?)\s*(-?[\d.]+(?:e-?\d+)?)/g)].map(([, side, equal, number]) => (row) => {
    if (values[row] === null) return false;
    if (!side) return cellText(kind, values[row]).replace("−", "-").replace(/[,%]/g, "") === number || values[row] === Number(number);
    const gap = values[row] - Number(number) / (kind === "share" ? 100 : 1);
    return (side === "<" ? gap < 0 : gap > 0) || (equal === "=" && gap === 0);
  });
}

function sortedRows({ kind, values }, rows, sign) {
  let keys = values;
  if (!NUMBER_KINDS.has(kind) && kind !== "flag") {
    // Collation is slow, so it ranks each distinct name once.
    const names = [...new Set(values)].sort(new Intl.Collator("en", { numeric: true }).compare);
    const rank = new Map(names.map((name, index) => [name, index]));
    keys = values.map((name) => rank.get(name));
  }
  return [...rows].sort((a, b) => (keys[a] === null) - (keys[b] === null) || sign * (keys[a] - keys[b]));
}

// As tables/tsv.py writes it, with the name of each programme and region beside its id.
function asTsv(columns, rows) {
  const guarded = (text) => {
    const safe = /^[=+\-@\t\r']/.test(text) ? `'${text}` : text;
    return /["\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  };
  const writers = columns.flatMap(({ key, kind, values }) => {
    if (kind === "flag") return [[key, (row) => ["False", "True"][values[row]] ?? ""]];
    if (NUMBER_KINDS.has(kind)) return [[key, (row) => values[row] ?? ""]];
    const named = [`${key}_name`, (row) => guarded(cellText(kind, values[row]))];
    return [[key, (row) => guarded(values[row])], ...(kind === "programme" || kind === "region" ? [named] : [])];
  });
  const lines = [writers.map(([key]) => key), ...rows.map((row) => writers.map(([, write]) => write(row)))];
  return lines.map((cells) => `${cells.join("\t")}\n`).join("");
}
