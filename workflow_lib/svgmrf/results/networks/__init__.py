"""One network for each region, by Elem-q: of genes and programmes, or the paper's, of genes alone."""

from svgmrf.tables.declaration import (
    GENE_PAIR,
    PROGRAMME,
    REGION,
    REGION_PAIR,
    Table,
    each,
    flag,
    number,
    text,
)

KIND = {
    "kind": text(
        "Of edge: `member` joins a gene with a programme, `link` two programmes, and `pair` two genes"
    )
}
_ERROR = {"standard_error": number("That of the region's own measurement, before fusion")}
_SPECIFIC = {
    "specific": flag("It is significantly stronger than in the rest of the tissue, and at least twice")
}
TABLES = [
    Table(
        "members",
        "networks/members.tsv",
        step="networks",
        tool="networks",
        about="Each region's ties of a gene to a programme, strongest first. None in the paper's model.",
        columns={
            **REGION,
            **PROGRAMME,
            "gene": text("A member, or a transcription factor that follows the programme"),
            "weight": number("How much it covaries with the programme here. Fewer reads do not lower it"),
            **_ERROR,
            "is_tf": flag("It is a transcription factor", "TF"),
            **_SPECIFIC,
        },
    ),
    Table(
        "network_links",
        "networks/links.tsv",
        step="networks",
        tool="networks",
        about="Each region's edges between two programmes, strongest first. The paper's model has none.",
        columns={
            **REGION,
            **each(text("The two programmes", "Programme", "programme"), "programme_a", "programme_b"),
            "weight": number("Their partial correlation, as it would be without counting noise"),
            **_ERROR,
            **_SPECIFIC,
        },
    ),
    Table(
        "edges",
        "networks/edges.tsv",
        step="networks",
        tool="networks",
        about="Each region's edges between two genes, strongest first.",
        columns={
            **REGION,
            **GENE_PAIR,
            "precision": number("Its entry in the precision matrix"),
            "partial_correlation": number(
                "Its weight, from -1 to 1: positive when the genes rise together. In the paper's model, "
                "counting noise and the penalties shrink it"
            ),
            "unique": flag("No other region has it. This is no test"),
            "n_regions": number("How many regions have it", "Regions with it", "integer"),
            "programme": text("In the paper's model, the programme that accounts for the edge"),
            "coupled": flag("Its genes are a coupled pair. Blank if pairs were not sought"),
            "direct": flag(
                "This region's own spots show it to be more than programmes and third genes explain. "
                "Blank if that was not tested"
            ),
            **_ERROR,
            **_SPECIFIC,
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
            **each(
                number("Its edges between genes, and the genes that have one"), "edges", "connected_genes"
            ),
            **each(number("The edges that no other region has"), "unique_edges", "unique_share"),
            **each(number("Its edges of a gene with a programme, and of two programmes"), "members", "links"),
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
                "The share of the held-out weights' squares that the fit predicts; in the paper's model, of "
                "the genes' variance. Blank under the extended BIC"
            ),
            "edges": number("Over all regions; a mean over the folds under held-out selection"),
            "chosen": flag("This point was taken"),
            "kind": text("The kind of edge, each of which has its own fusion. Blank in the paper's model"),
        },
    ),
]
