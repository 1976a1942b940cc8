from svgmrf.workflow.job import job

from svgmrf.stages.hubs import hub_table, hubless_regions
from svgmrf.tables import read_table, write_table
from svgmrf.tables.edges import edge_table
from svgmrf.workflow.store import load_networks, save_notes

with job(snakemake) as settings:
    edges, factors = read_table(snakemake.input.edges), set(read_table(snakemake.input.factors)["gene"])
    refits = [edge_table(*refit) for refit in load_networks(*snakemake.input.refits)]
    rule = {key: settings[key] for key in ("top_fraction", "min_edges")}
    unique, *unique_refits = (table[table["unique"]] for table in (edges, *refits))
    hubs = hub_table(unique, unique_refits, factors, **rule)
    write_table(hubs, snakemake.output.hubs)
    write_table(hub_table(edges, refits, factors, **rule), snakemake.output.whole)
    hubless, warnings = hubless_regions(
        hubs, read_table(snakemake.input.summary), min_edges=rule["min_edges"]
    )
    save_notes(snakemake.output.notes, warnings if len(edges) else [], hubless_regions=hubless)
