"""The tissue's regions, or spatial domains, and the genes that mark them."""

from svgmrf.tables.declaration import REGION, SPOT, Table, each, flag, number, text

REGULATORS_A_PROGRAMME = 3

TABLES = [
    Table(
        "spots",
        "regions/spots.tsv",
        step="regions",
        tool="regions",
        about="Each spot that passes QC and has a region.",
        columns={
            **SPOT,
            **each(
                number("Its place in microns, in a frame that the sections of a block share"), "x_um", "y_um"
            ),
            "region": text("Its region"),
            "block": text("Its section's block, or a block of its own if the section does not align"),
            **each(number("Its depth"), "total_counts", "detected_genes"),
        },
    ),
    Table(
        "region_choice",
        "regions/choice.tsv",
        step="regions",
        tool="regions",
        about="Each number of regions tried. No rows with your own labels.",
        columns={
            **each(number("The number, and its index"), "k", "calinski_harabasz"),
            "smallest_region": number("The spots of its smallest region"),
            "eligible": flag("That region is large enough for a network"),
            "chosen": flag("This number was taken"),
            "stability": number(
                "How well its regions return in halves of the spots, from 0 to 1, on average", shown="share"
            ),
            "least_stability": number("The same for the region that returns worst"),
            "contiguity": number(
                "How far neighbours agree beyond chance in its two most mingled regions, up to 1"
            ),
            "fit": number("The mixture's log likelihood for a spot, less a price for each region"),
        },
    ),
    Table(
        "region_alternatives",
        "regions/alternatives.tsv",
        step="regions",
        tool="regions",
        about="The regions at the next-best numbers, best first. No rows with a fixed k or your own labels.",
        columns={**SPOT},
        further=text("Up to three columns such as `k_5`: the spot's region under `regions.k: 5`"),
    ),
    Table(
        "markers",
        "regions/markers.tsv",
        step="markers",
        tool="markers",
        about="The genes most raised in each region.",
        columns={
            **REGION,
            "rank": number("From 1, the best", shown="integer"),
            "gene": text("The gene"),
            "log2_fold_change": number("Against all other spots", "log₂ fold change"),
            **each(
                number("The share of spots in which it is detected", shown="share"),
                "share_inside",
                "share_outside",
            ),
            "score": number("It only ranks, since the same counts drew the regions"),
        },
    ),
    Table(
        "region_names",
        "regions/summary.tsv",
        step="region_names",
        tool="region_names",
        about="What each region holds.",
        columns={
            **REGION,
            "name": text(
                "Its description, or your own label if you brought the regions. No two are alike",
                shown="prose",
            ),
            "programmes": text(
                "The programmes that are raised in it, most raised first, joined by `;`", shown="prose"
            ),
            "regulators": text(
                "The three best candidate regulators of each of those, joined by `;`", shown="prose"
            ),
            "markers": text("Its five best marker genes, joined by `;`", shown="prose"),
            "description": text(
                "The labels of its markers and raised programmes, or else its markers", shown="prose"
            ),
        },
    ),
]
