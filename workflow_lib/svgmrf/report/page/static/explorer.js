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
    this.partners = new Partners(data);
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

  clear() {
    const parts = ["answer", "company", "maps", "neighbours", "differences"].map((part) => [part, byId(`gene-${part}`)]);
    for (const [, node] of parts) node.replaceChildren();
    return Object.fromEntries(parts);
  }

  show(text) {
    const { answer, company, maps, neighbours, differences } = this.clear();
    if (!text.trim()) return;
    const gene = this.find(text);
    if (gene === undefined) {
      const programme = this.data.programmes.find(({ id }) => id.toLowerCase() === text.trim().toLowerCase());
      if (programme) this.showProgramme(programme.id);
      else answer.append(`No gene called “${text.trim()}” is in this data. `, ...this.alternatives(text));
      return;
    }
    const { genes, mapped, has } = this.data;
    const name = genes.names[gene];
    const row = mapped.indexOf(gene);
    if (row >= 0) maps.append(...expressionMaps(this.data, this.levels, row));
    answer.append(element("b", {}, name), genes.ids[gene] ? ` (${genes.ids[gene]}) ` : " ");
    if (!genes.selected[gene]) {
      answer.append(has.spatial_genes ? `${this.whyLeftOut(gene)} To include it, name it in the setting genes.list.` : "was measured.");
      if (row < 0) answer.append(" This page holds no map of it.");
      else if (this.partners.programmesOf(name).length) company.append(...this.partners.company(name).slice(0, 2));
      return;
    }
    company.append(...this.partners.company(name));
    if (!has.edges) return;
    answer.append(this.partners.summary(name));
    neighbours.append(...this.partners.cards(name, row));
    differences.append(...this.partners.differences(name));
  }

  showProgramme(id) {
    const { answer, company, maps } = this.clear();
    const programme = this.data.programmes.find((other) => other.id === id);
    const members = this.partners.membersOf(id);
    answer.append(programmeChip(this.data.programmes, id), ` is ${programme.stable ? "a stable" : "an unstable"} programme of ${plural(members.length, "gene")}.`);
    if (programme.term) answer.append(` Its best term is “${programme.term}”.`);
    company.append(element("dt", {}, "Members"), element("dd", {}, ...joined(members.map(geneButton))));
    maps.append(...programmeMaps(this.data, programme));
  }

  alternatives(text) {
    const close = this.suggest(text).slice(0, 5);
    if (!close.length) return ["Try its official symbol or its Ensembl id."];
    return ["Did you mean ", ...joined(close.map(geneButton)), "?"];
  }

  whyLeftOut(gene) {
    const p = this.data.genes.adjustedP[gene];
    const start = "was measured, but is not in the networks:";
    if (this.data.ownGeneList) return `${start} it is not on this run's gene list.`;
    if (p === null || p === 1) return `${start} it shows no spatial pattern, or is too rare to test.`;
    if (p >= this.data.geneAlpha) return `${start} it shows no clear spatial pattern (adjusted p ${pValue(p)}).`;
    return `${start} it has a spatial pattern (adjusted p ${pValue(p)}), but other genes ranked higher.`;
  }
}
