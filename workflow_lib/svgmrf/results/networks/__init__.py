"""One gene network for each region, by the paper's estimator."""

from svgmrf.tables.declaration import GENE_PAIR, REGION, REGION_PAIR, Table, each, flag, number, text

TABLES = [
    Table(
        "edges",
        "networks/edges.tsv",
        step="networks",
        tool="networks",
        about="Each edge of each region, strongest first.",
        columns={
            **REGION,
            **GENE_PAIR,
            "precision": number("Its entry in the precision matrix"),
            "partial_correlation": number(
                "The same from -1 to 1, positive when the genes rise together. The penalties shrink it"
            ),
            "unique": flag("No other region has it. This is no test"),
            "n_regions": number("How many regions have it", "Regions with it", "integer"),
            "programme": text("The programme that accounts for the edge, or blank"),
            "coupled": flag("Its genes are a coupled pair. Blank if pairs were not sought"),
            "direct": flag(
                "It is more than programmes and third genes explain. Blank if that was not tested"
            ),
        },
    ),
    Table(
        "network_summary",
        "networks/summary.tsv",
        step="networks",
        tool="networks",
        about="One row for each region's network.",
        columns={
            **REGION,
            **each(number("Its size and depth"), "spots", "median_counts", "median_genes"),
            **each(
                number("Its covariance threshold, and how many eigenvalues were raised to the floor"),
                "nu",
                "floored_eigenvalues",
            ),
            "positive_definite": flag("If not, read its partial correlations only as a ranking"),
            **each(number("The network's size"), "edges", "connected_genes"),
            **each(number("The edges that no other region has"), "unique_edges", "unique_share"),
        },
    ),
    Table(
        "weights",
        "networks/weights.tsv",
        step="weights",
        tool="networks",
        about="How strongly each two regions are fused.",
        columns={
            **REGION_PAIR,
            "weight": number("Their entry of W"),
        },
    ),
    Table(
        "selection",
        "networks/selection.tsv",
        step="selection",
        tool="networks",
        about="Each grid point of the search for the penalties.",
        columns={
            **each(number("Its constants"), "c_mu", "c_gamma", "c_nu"),
            "sign_screen": flag("The sign screen was on"),
            **each(number("The penalties that the constants stand for"), "mu", "gamma"),
            "score": number("Lower is better; infinite where the extended BIC is not defined"),
            "explained": number(
                "The share of held-out variance that the networks predict. Blank under the extended BIC"
            ),
            "edges": number("Over all regions; a mean over the folds under held-out selection"),
            "chosen": flag("This point was taken"),
        },
    ),
]
