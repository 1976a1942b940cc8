from svgmrf.workflow.job import job

from svgmrf.stages.enrich import enrich
from svgmrf.stages.own_genes import chosen_gene_sets, match_gene_sets
from svgmrf.tables import read_table, write_table
from svgmrf.workflow.store import load_facts, save_notes

with job(snakemake) as settings:
    chosen = settings["enrichment"]
    gene_sets, source = chosen_gene_sets(chosen.pop("gene_sets"))
    var, tested = read_table(snakemake.input.genes).set_index("gene_id"), read_table(snakemake.input.selected)
    background = var.loc[tested.loc[tested["selected"], "gene_id"]]
    match, warnings = match_gene_sets(background, gene_sets, load_facts(snakemake.input.facts)["species"])
    hubs = read_table(snakemake.input.hubs)
    specific = {
        region: own["gene"] for region, own in hubs[hubs["is_specific"]].groupby("region", sort=False)
    }
    write_table(
        enrich(specific, background["gene"], gene_sets, match.names, **chosen), snakemake.output.table
    )
    save_notes(
        snakemake.output.notes,
        warnings,
        gene_sets=source,
        gene_set_match_rate=match.rate,
        through_orthologues=match.through_orthologues,
    )
