// Every view and every chapter has an address after the #, so Back, a reload and a sent link all work.
const VIEWS = { gene: geneView, programme: programmeView, region: regionView, search: (route) => searchView(route.search) };
const chapters = [...document.querySelectorAll("main > section")];
const pageTitle = document.title;

function showChapter(shown) {
  // The browser's own search still finds what is hidden in this way.
  for (const chapter of chapters) chapter.hidden = chapter === shown ? false : "until-found";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${shown?.id}` ? "page" : null;
  byId("view").hidden = Boolean(shown);
  document.title = shown ? pageTitle : `${byId("view").firstChild.textContent} · ${pageTitle}`;
}

async function follow() {
  const { hash } = location;
  const route = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  const view = Object.keys(VIEWS).find((name) => route[name]);
  let target = view ? null : byId(Object.keys(route)[0]);
  if (view) {
    const content = await VIEWS[view](route);
    if (hash !== location.hash) return;
    byId("view").replaceChildren(...content);
    if (route.find) target = byId("network");
  }
  showChapter(view ? null : target?.closest("section") ?? chapters[0]);
  for (let holder = target; holder; holder = holder.parentElement.closest("details")) holder.open = true;
  if (history.state) scrollTo(0, history.state.scroll);
  else if (target && !chapters.includes(target)) target.scrollIntoView();
  else scrollTo(0, 0);
  document.body.dataset.address = hash;
}

function listenToSearch() {
  const input = byId("search").querySelector("input");
  input.addEventListener("input", () => {
    const text = input.value.trim();
    const names = text ? [...findProgrammes(text, true).map(programmeName), ...similarGenes(text)] : [];
    byId("suggestions").replaceChildren(...names.map((value) => element("option", { value })));
  });
  byId("search").addEventListener("submit", async (event) => {
    event.preventDefault();
    const text = input.value.trim();
    if (!text) return;
    const found = await matches(text);
    location.hash = address(found.length === 1 ? found[0] : { search: text });
    input.value = "";
  });
  input.disabled = false;
}

function saveFigure(name) {
  const image = byId(`figure-${name}`).querySelector("img");
  const canvas = element("canvas", { width: image.naturalWidth, height: image.naturalHeight });
  canvas.getContext("2d").drawImage(image, 0, 0);
  canvas.toBlob((blob) => save(`${name}.png`, blob));
}

// A closed table would vanish from paper.
function listenToPrinting() {
  let opened = [];
  addEventListener("beforeprint", () => {
    opened = [...document.querySelectorAll("details:not([open])")];
    for (const details of opened) details.open = true;
  });
  addEventListener("afterprint", () => opened.forEach((details) => { details.open = false; }));
}

async function start() {
  showChapter(chapters[0]);
  Object.assign(data, await unpacked("data"));
  const indexed = (things) => new Map(things.map((thing, index) => [thing.id, Object.assign(thing, { index })]));
  Object.assign(data, {
    regionOf: indexed(data.regions),
    programmeOf: indexed(data.programmes),
    geneOf: new Map(data.genes.map((name, index) => [name, index])),
    foldedGenes: new Set(data.genes.map((name) => name.toLowerCase())),
  });
  history.scrollRestoration = "manual";
  let settled;
  const keepPlace = () => document.body.dataset.address === location.hash && history.replaceState({ scroll: scrollY }, "");
  addEventListener("scroll", () => { clearTimeout(settled); settled = setTimeout(keepPlace, 200); });
  addEventListener("hashchange", follow);
  addEventListener("beforematch", ({ target }) => {
    if (!target.contains(byId(location.hash.slice(1)))) history.pushState(null, "", `#${target.id}`);
    showChapter(target);
  });
  addEventListener("click", ({ target }) => {
    keepPlace();
    if (target.matches(".unfold")) target.parentElement.classList.remove("folded");
    if (target.dataset.save) saveFigure(target.dataset.save);
  });
  listenToPrinting();
  await follow();
  listenToSearch();
  for (const holder of document.querySelectorAll("[data-table]")) {
    holder.append(...dataTable(holder.dataset.table, await unpacked(`table-${holder.dataset.table}`)));
  }
  document.body.dataset.ready = "";
}
