// A result's own script adds a function here, which gets the page's data.
const starters = [];

async function start() {
  const data = await (await unpack("packed-data")).json();
  data.tables = await (await unpack("packed-tables")).json();
  const levels = new Uint8Array(await (await unpack("packed-expression")).arrayBuffer());
  for (const holder of document.querySelectorAll("[data-table]")) {
    holder.append(...dataTable(data.tables[holder.dataset.table], data));
  }

  const explorer = new Explorer(data, levels);
  const input = byId("gene-input");
  input.addEventListener("input", () => {
    byId("gene-suggestions").replaceChildren(...explorer.suggest(input.value).map((value) => element("option", { value })));
    if (explorer.find(input.value) !== undefined) explorer.show(input.value);
  });
  byId("gene-form").addEventListener("submit", (event) => {
    event.preventDefault();
    explorer.show(input.value);
  });
  document.addEventListener("click", ({ target }) => {
    const { gene, programme } = target.closest("[data-gene], [data-programme]")?.dataset ?? {};
    if ((gene ?? programme) === undefined) return;
    input.value = gene ?? programme;
    if (gene === undefined) explorer.showProgramme(programme);
    else explorer.show(gene);
    byId("explorer").scrollIntoView();
  });
  for (const starter of starters) starter(data, explorer);
  explorer.show(input.value);
  input.disabled = false;
}
