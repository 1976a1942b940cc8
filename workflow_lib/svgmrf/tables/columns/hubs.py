"""The tables of hub genes and their terms."""

from svgmrf.tables.declaration import REGION, Table, each, flag, number, text

_HUB_COLUMNS = {
    **REGION,
    "gene": text("The gene"),
    **each(
        number("The paper's centralities"), "degree", "betweenness", "closeness", "eigenvector", "pagerank"
    ),
    **each(
        number("Their ranks in the region"),
        "degree_percentile",
        "betweenness_percentile",
        "closeness_percentile",
        "eigenvector_percentile",
        "pagerank_percentile",
    ),
    "top_measures": number("By how many of them the gene is in the top `hubs.top_fraction`"),
    "is_hub": flag("By at least one"),
    "hub_regions": number("In how many regions it is a hub"),
    "is_specific": flag("This is the only one"),
    "is_tf": flag("It is a transcription factor"),
    "stability": number("The share of refits in which it is a hub of this region. Blank with stability off"),
    "mean_count": number("The gene's counts a spot in the region"),
    "hub_score": number("log2 of its degree over the usual degree of the region's genes of like abundance"),
    "hub_percentile": number("The rank of `hub_score` in the region; 100 is first"),
}
TABLES = [
    Table(
        "hubs",
        "hubs/hubs.tsv",
        step="hubs",
        tool="hubs",
        about="The genes of each region's unique edges, ranked as the paper does.",
        columns=_HUB_COLUMNS,
    ),
    Table(
        "whole_network_hubs",
        "hubs/whole_network.tsv",
        step="hubs",
        tool="hubs",
        about="The same, for all of each region's edges.",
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
            **each(text("The term"), "term_id", "term"),
            **each(
                number("Specific hubs in the term; network genes in it; all specific hubs"),
                "overlap",
                "term_size",
                "n_hubs",
            ),
            "fold_enrichment": number("The overlap over what chance gives"),
            **each(number("Hypergeometric, adjusted over all terms tested in the region"), "p", "adjusted_p"),
            "genes": text("The hubs in the term"),
        },
    ),
]
