const LINK_SECTIONS = 2;
const LINK_SIGNALS = 10;

function linkMaps(data, id) {
  const programme = data.programmes.find((own) => own.id === id);
  const colourOf = (section) => (square) => data.scoreRamp[parseInt(programme.levels[section.start + square], 16)];
  const maps = data.sections.slice(0, LINK_SECTIONS).map((section) =>
    drawSection(section, data.pooled, `${id} in ${section.name}; red is high`, colourOf(section)));
  return element("div", {}, ...maps);
}

function linkTests({ regions, results }, { tests, differences }) {
  const place = (name) => regions.findIndex((region) => region.name === name);
  const items = [...tests].sort((a, b) => place(a[0]) - place(b[0])).map(([region, partial, p]) =>
    element("li", {}, region === null ? "Whole tissue" : regionChip(regions, region), " ",
      element(p < results.links.alpha ? "b" : "span", {}, decimal(partial)),
      element("span", { class: "quiet" }, ` (adjusted p ${pValue(p)})`)));
  const differing = differences.map(([a, b]) =>
    element("li", {}, "Differs between ", regionChip(regions, a), " and ", regionChip(regions, b)));
  return element("div", {}, element("h4", {}, "Partial correlation"), element("ul", {}, ...items), element("ul", {}, ...differing));
}

function linkSignals({ results }, { tests, signals }) {
  const items = signals.slice(0, LINK_SIGNALS).map(([sender, receiver, ligand, receptor]) =>
    element("li", {}, `${sender} `, element("b", {}, ligand), " → ", element("b", {}, receptor), ` ${receiver}`));
  const eligible = tests.some(([region, partial, p]) => region === null && partial > 0 && p < results.links.alpha);
  let note = signals.length > LINK_SIGNALS ? `The table of signals has all ${signals.length}.` : "";
  if (!results.links.sought) note = "Signals were not sought.";
  else if (!eligible) note = "Signals are listed for the positive links of the whole tissue only.";
  else if (!signals.length) note = "These two programmes carry no known pair of ligand and receptor.";
  return element("div", {}, element("h4", {}, "Candidate signals"), element("ul", {}, ...items), note);
}

starters.push((data) => {
  function choose(target) {
    const pair = target.closest("[data-link]")?.dataset.link;
    if (pair === undefined) return;
    const [link, ends] = [data.results.links.pairs[pair], pair.split(" ")];
    const detail = document.querySelector(".link-detail");
    for (const line of document.querySelectorAll(".link-line")) line.classList.toggle("chosen", line.dataset.link === pair);
    detail.replaceChildren(
      element("h4", {}, programmeChip(data.programmes, ends[0]), " with ", programmeChip(data.programmes, ends[1])),
      element("div", { class: "link-parts" }, ...ends.map((id) => linkMaps(data, id)), linkTests(data, link), linkSignals(data, link)));
    detail.scrollIntoView({ block: "nearest" });
  }

  document.addEventListener("click", ({ target }) => choose(target));
  document.addEventListener("keydown", (event) => {
    if (!event.target.matches(".link-line") || !["Enter", " "].includes(event.key)) return;
    event.preventDefault();
    choose(event.target);
  });
});
