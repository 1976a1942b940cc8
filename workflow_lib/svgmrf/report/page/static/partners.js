const FELLOW_MEMBERS = 10;

// What goes with a gene: its programmes, its coupled partners, and its edges in each region.
class Partners {
  constructor(data) {
    this.data = data;
    const byKey = (columns = []) => Object.fromEntries(columns.map(({ key, values }) => [key, values]));
    const { edges, differences, members, pairs, leading_pairs: leading } = data.tables;
    [this.edges, this.calls, this.members, ...this.pairs] = [edges, differences, members, pairs, leading].map(byKey);
  }

  rowsOf(table, name) {
    return [...(table.gene_a ?? []).keys()].filter((i) => table.gene_a[i] === name || table.gene_b[i] === name);
  }

  other(table, row, name) {
    return table.gene_a[row] === name ? table.gene_b[row] : table.gene_a[row];
  }

  membersOf(id) {
    return this.members.gene.filter((_, row) => this.members.programme[row] === id);
  }

  // The one on which it loads most comes first.
  programmesOf(name) {
    const { gene, loading, programme } = this.members;
    return [...gene.keys()].filter((row) => gene[row] === name).sort((a, b) => loading[b] - loading[a]).map((row) => programme[row]);
  }

  company(name) {
    const entry = (title, content) => [element("dt", {}, title), element("dd", {}, ...(content.length ? content : ["none"]))];
    const programmes = this.programmesOf(name).map((id) => {
      const fellows = this.membersOf(id).filter((gene) => gene !== name);
      const more = fellows.length > FELLOW_MEMBERS ? ` and ${count(fellows.length - FELLOW_MEMBERS)} more` : "";
      return element("div", {}, programmeChip(this.data.programmes, id), ", with ", ...joined(fellows.slice(0, FELLOW_MEMBERS).map(geneButton)), more);
    });
    const coupled = this.pairs.flatMap((pairs) => this.rowsOf(pairs, name).map((row) =>
      element("span", {}, geneButton(this.other(pairs, row, name)), ` (${decimal(pairs.correlation[row])})`)));
    return [
      ...(this.data.has.programmes ? entry("Programme", programmes) : []),
      ...(this.data.has.coupled_pairs ? entry("Coupled with", joined(coupled)) : []),
    ];
  }

  summary(name) {
    const edges = this.rowsOf(this.edges, name);
    const held = this.edges.region.length;
    const scope = held < this.data.edgesInRun ? `, among the ${count(held)} strongest edges that this page holds` : "";
    if (!edges.length) return `entered the networks, but has no edge in any region${scope}.`;
    const partners = new Set(edges.map((edge) => this.other(this.edges, edge, name)));
    const regions = new Set(edges.map((edge) => this.edges.region[edge]));
    return `is joined to ${plural(partners.size, "gene")}, in ${regions.size} of ${plural(this.data.regions.length, "region")}${scope}.`;
  }

  cards(name, row) {
    const all = this.rowsOf(this.edges, name);
    return this.data.regions.map((region, index) => {
      const edges = all.filter((edge) => this.edges.region[edge] === region.name);
      const detected = this.data.detected[row][index];
      return element("article", { class: `card region-${index}` },
        element("h4", {}, region.label),
        element("p", { class: "quiet" }, `Detected in ${detected >= 1 ? Math.floor(detected) : detected}% of ${this.data.spot}s`),
        element("p", { class: "quiet" }, edges.length ? plural(edges.length, "neighbour") : "No neighbours"),
        element("ul", { class: "neighbours" }, ...edges.map((edge) => this.neighbour(name, edge, all[0]))));
    });
  }

  neighbour(name, edge, strongest) {
    const { partial_correlation: partial, stability, fragile, n_regions: regions, programme, coupled, direct } = this.edges;
    const bar = element("span", { class: "bar" });
    bar.style.width = `${100 * Math.abs(partial[edge] / partial[strongest])}%`;
    const label = element("span", {}, geneButton(this.other(this.edges, edge, name)));
    if (regions[edge] === 1 && this.data.regions.length > 1) label.append(" *");
    const tags = [[programme?.[edge], programme?.[edge], "tag"], [coupled?.[edge], "coupled", "tag coupled"], [direct?.[edge], "direct", "tag direct"]];
    for (const [isSo, text, kind] of tags) if (isSo) label.append(" ", element("span", { class: kind }, text));
    const item = element("li", {}, label, bar, decimal(partial[edge]));
    item.classList.toggle("negative", partial[edge] < 0);
    if (fragile) {
      item.classList.add(fragile[edge] ? "fragile" : "stable");
      item.title = `Came back in ${Math.round(100 * stability[edge])}% of refits`;
    }
    return item;
  }

  differences(name) {
    const calls = this.rowsOf(this.calls, name);
    if (!calls.length) return [];
    const held = this.calls.gene_a.length;
    const scope = held < this.data.callsInRun ? `, among the ${count(held)} largest` : "";
    return [element("h3", {}, `Differences that involve ${name} and pass the test${scope}`), ...dataTable(this.data.tables.differences, this.data, calls)];
  }
}
