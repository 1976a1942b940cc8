"""Hub genes, their enriched terms, and the edges of transcription factors."""

from svgmrf.results.networks import KIND
from svgmrf.tables.declaration import GENE_PAIR, REGION, TERM, Table, each, flag, number, text

CENTRALITIES = ["degree", "betweenness", "closeness", "eigenvector", "pagerank"]
_HUB_COLUMNS = {
    **REGION,
    "gene": text("The gene"),
    **each(
        number("The paper's centralities: weighted, except in the paper's model", shown="decimal"),
        *CENTRALITIES,
    ),
    **each(
        number("Their ranks in the region", shown="integer"), *(f"{name}_percentile" for name in CENTRALITIES)
    ),
    "top_measures": number("By how many of them the gene is in the top `hubs.top_fraction`"),
    "is_hub": flag("By at least one"),
    "hub_regions": number("In how many regions it is a hub", "Regions as hub", "integer"),
    "is_specific": flag(
        "It is a hub, and its tie is `specific`. In the paper's model: it is a hub of no other region"
    ),
    "is_tf": flag("It is a transcription factor", "TF"),
    "stability": number(
        "In the paper's model, the share of refits in which it is a hub of this region", shown="share"
    ),
    "mean_count": number("The gene's counts a spot in the region"),
    "hub_score": number("log2 of its degree over the usual degree of the region's genes of like abundance"),
    "hub_percentile": number("The rank of `hub_score` in the region; 100 is first"),
    "programme": text("The programme to which it is tied there, or blank"),
    "adjusted_p": number("That its tie is stronger here than elsewhere. Blank in the paper's model"),
}
TABLES = [
    Table(
        "hubs",
        "hubs/hubs.tsv",
        step="hubs",
        tool="hubs",
        about="The genes of each region's network, hubs first. In the paper's model, of its unique edges.",
        columns=_HUB_COLUMNS,
    ),
    Table(
        "whole_network_hubs",
        "hubs/whole_network.tsv",
        step="hubs",
        tool="hubs",
        about="The same for all of a region's edges. It differs from `hubs.tsv` in the paper's model only.",
        columns=_HUB_COLUMNS,
    ),
    Table(
        "hub_terms",
        "enrichment/go.tsv",
        step="enrich",
        tool="enrich",
        about="Each term that holds one of a region's specific hubs.",
        columns={
            **REGION,
            **TERM,
            **each(
                number("Specific hubs in the term; network genes in it; all specific hubs", shown="integer"),
                "overlap",
                "term_size",
                "n_hubs",
            ),
            "fold_enrichment": number("The overlap over what chance gives"),
            **each(number("Hypergeometric, adjusted over all terms tested in the region"), "p", "adjusted_p"),
            "genes": text("The hubs in the term", shown="prose"),
        },
    ),
    Table(
        "tf_edges",
        "networks/tf_edges.tsv",
        step="tf_networks",
        tool="tf_networks",
        about="The strongest edges that touch a transcription factor. An edge has no direction, and a "
        "programme's id stands in place of a gene.",
        columns={
            **REGION,
            **GENE_PAIR,
            **each(number("As in `edges.tsv`"), "precision", "partial_correlation"),
            **each(flag("The gene is a transcription factor"), "a_is_tf", "b_is_tf"),
            **each(
                number("Their places in a layout: in the paper's model, Davidson and Harel's"),
                "x_a",
                "y_a",
                "x_b",
                "y_b",
            ),
            **KIND,
        },
    ),
]
