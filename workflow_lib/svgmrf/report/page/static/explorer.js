const SUGGESTIONS = 10;

function editDistance(a, b) {
  let above = [...Array(b.length + 1).keys()];
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + (a[i] !== b[j])));
    above = row;
  }
  return above[b.length];
}

class Explorer {
  constructor(data, levels) {
    this.data = data;
    this.levels = levels;
    this.folded = data.genes.names.map((name) => name.toLowerCase());
    const byKey = (columns = []) => Object.fromEntries(columns.map(({ key, values }) => [key, values]));
    this.edges = byKey(data.tables.edges);
    this.differences = byKey(data.tables.differences);
  }

  // The exact spelling wins, since two genes can differ in letter case alone.
  find(text) {
    const { names, ids } = this.data.genes;
    const query = text.trim().toLowerCase();
    if (!query) return undefined;
    const places = [names.indexOf(text), this.folded.indexOf(query), ids.findIndex((id) => id.toLowerCase() === query)];
    return places.find((place) => place >= 0);
  }

  // Names that start with the text, then those that hold it, then near misses; network genes first in each.
  suggest(text) {
    const query = text.trim().toLowerCase();
    if (!query) return [];
    const slips = query.length > 5 ? 2 : query.length > 2 ? 1 : 0;
    const closeness = (name) => {
      if (name.includes(query)) return name.startsWith(query) ? 0 : 1;
      const distance = Math.abs(name.length - query.length) > slips ? Infinity : editDistance(name, query);
      return distance > slips ? Infinity : 1 + distance;
    };
    const { names, selected } = this.data.genes;
    return this.folded
      .map((name, gene) => ({ gene, rank: closeness(name) }))
      .filter(({ rank }) => rank < Infinity)
      .sort((a, b) => a.rank - b.rank || selected[b.gene] - selected[a.gene] || names[a.gene].length - names[b.gene].length)
      .slice(0, SUGGESTIONS)
      .map(({ gene }) => names[gene]);
  }

  show(text) {
    const [answer, maps, cards, differences] = ["answer", "maps", "neighbours", "differences"].map((part) => byId(`gene-${part}`));
    for (const part of [answer, maps, cards, differences]) part.replaceChildren();
    if (!text.trim()) return;
    const gene = this.find(text);
    if (gene === undefined) {
      answer.append(`No gene called “${text.trim()}” is in this data. `, ...this.alternatives(text));
      return;
    }
    const { genes, mapped, regions, tables } = this.data;
    const name = genes.names[gene];
    const row = mapped.indexOf(gene);
    if (row >= 0) maps.append(...expressionMaps(this.data, this.levels, row));
    answer.append(element("b", {}, name), genes.ids[gene] ? ` (${genes.ids[gene]}) ` : " ");
    if (!genes.selected[gene]) {
      answer.append(this.whyLeftOut(gene), " To include it, name it in the setting genes.list.");
      if (row < 0) answer.append(" Its counts are in results.h5ad.");
      return;
    }
    const rowsOf = (table) => [...(table.gene_a ?? []).keys()].filter((i) => table.gene_a[i] === name || table.gene_b[i] === name);
    const edges = rowsOf(this.edges);
    answer.append(this.summary(name, edges));
    cards.append(...regions.map((region, index) =>
      this.card(name, index, edges.filter((edge) => this.edges.region[edge] === region.name), row, edges[0])));
    const calls = rowsOf(this.differences);
    if (calls.length) {
      const held = this.differences.gene_a.length;
      const scope = held < this.data.callsInRun ? `, among the ${count(held)} largest` : "";
      differences.append(element("h3", {}, `Differences that involve ${name} and pass the test${scope}`), ...dataTable(tables.differences, regions, calls));
    }
  }

  alternatives(text) {
    const close = this.suggest(text).slice(0, 5);
    if (!close.length) return ["Try its official symbol or its Ensembl id."];
    return ["Did you mean ", ...close.flatMap((name, i) => [i ? ", " : "", geneButton(name)]), "?"];
  }

  whyLeftOut(gene) {
    const p = this.data.genes.adjustedP[gene];
    const start = "was measured, but is not in the networks:";
    if (this.data.ownGeneList) return `${start} it is not on this run's gene list.`;
    if (p === null || p === 1) return `${start} it shows no spatial pattern, or is too rare to test.`;
    if (p >= this.data.geneAlpha) return `${start} it shows no clear spatial pattern (adjusted p ${pValue(p)}).`;
    return `${start} it has a spatial pattern (adjusted p ${pValue(p)}), but other genes ranked higher.`;
  }

  partner(name, edge) {
    return this.edges.gene_a[edge] === name ? this.edges.gene_b[edge] : this.edges.gene_a[edge];
  }

  summary(name, edges) {
    const held = this.edges.region.length;
    const scope = held < this.data.edgesInRun ? `, among the ${count(held)} strongest edges that this page holds` : "";
    if (!edges.length) return `entered the networks, but has no edge in any region${scope}.`;
    const partners = new Set(edges.map((edge) => this.partner(name, edge)));
    const regions = new Set(edges.map((edge) => this.edges.region[edge]));
    return `is joined to ${plural(partners.size, "gene")}, in ${regions.size} of ${plural(this.data.regions.length, "region")}${scope}.`;
  }

  card(name, index, edges, row, strongest) {
    const { partial_correlation: partial, stability, fragile, n_regions: regions } = this.edges;
    const items = edges.map((edge) => {
      const bar = element("span", { class: "bar" });
      bar.style.width = `${100 * Math.abs(partial[edge] / partial[strongest])}%`;
      const unique = regions[edge] === 1 && this.data.regions.length > 1 ? " ◆" : "";
      const item = element("li", {}, element("span", {}, geneButton(this.partner(name, edge)), unique), bar, decimal(partial[edge]));
      item.classList.toggle("negative", partial[edge] < 0);
      if (fragile) {
        item.classList.add(fragile[edge] ? "fragile" : "stable");
        item.title = `Came back in ${Math.round(100 * stability[edge])}% of refits`;
      }
      return item;
    });
    const detected = this.data.detected[row][index];
    return element("article", { class: `card region-${index}` },
      element("h4", {}, this.data.regions[index].label),
      element("p", { class: "quiet" }, `Detected in ${detected >= 1 ? Math.floor(detected) : detected}% of spots`),
      element("p", { class: "quiet" }, edges.length ? plural(edges.length, "neighbour") : "No neighbours"),
      element("ul", { class: "neighbours" }, ...items));
  }
}
