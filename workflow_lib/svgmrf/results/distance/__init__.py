"""What changes with the distance to a structure, such as necrosis, a vessel or a lymphoid aggregate."""

from svgmrf.tables.declaration import SPOT, Column, Table, each, number, text

_STRUCTURE = {"structure": text("The structure")}
_FEATURE = {
    **_STRUCTURE,
    "kind": text("`programme` or `gene`"),
    "name": text("The programme's id, or the gene"),
}
_INTERVAL = each(number("The ends of the effect's 95% interval"), "low", "high")
_P = {
    "p": number("Against no difference"),
    "adjusted_p": number("Benjamini-Hochberg, among the structure's programmes or among its genes"),
}


def _table(name: str, about: str, columns: dict[str, Column]) -> Table:
    return Table(f"distance_{name}", f"distance/{name}.tsv", "distance", "distance", about, columns)


TABLES = [
    _table(
        "spots",
        "Each spot of the sections that have the structure.",
        {**SPOT, **_STRUCTURE, "distance_um": number("To the structure's border; negative inside")},
    ),
    _table(
        "pieces",
        "The structure's connected pieces, the largest of a section first.",
        {
            **_STRUCTURE,
            "patient": text("The section's patient, if it has one"),
            "section": text("The section"),
            "spots": number("The spots in the piece", shown="integer"),
            "area_um2": number("Its area", "Area (µm²)", "integer"),
        },
    ),
    _table(
        "summary",
        "The number and the sizes of the pieces, in each section and in each patient's sections together.",
        {
            **_STRUCTURE,
            "unit": text("`section` or `patient`"),
            "name": text("Which one"),
            "pieces": number("How many there are", shown="integer"),
            "spots": number("The spots in them", shown="integer"),
            "area_um2": number("Their total area", "Total (µm²)", "integer"),
            "median_um2": number("The median piece's", "Median (µm²)", "integer"),
            "largest_um2": number("The largest piece's", "Largest (µm²)", "integer"),
        },
    ),
    _table(
        "profiles",
        "Each programme and expressed gene, in rings of distance.",
        {
            **_FEATURE,
            "distance_um": number("The mean over the ring's spots"),
            "value": number("log2 of its level there, over that in the farther half of the tissue"),
            "standard_error": number("Between patients where they are the unit, and else within the tissue"),
        },
    ),
    _table(
        "tests",
        "Whether each programme and expressed gene is higher or lower near the structure, clearest first.",
        {
            **_FEATURE,
            "effect": number("log2 of its level near the structure, over that far from it", "log₂ near/far"),
            **_INTERVAL,
            **_P,
            "near_um": number("The distance up to which spots were near", "Near (µm)", "integer"),
            "reach_um": number(
                "For a significant change that fades outside: the distance at which 37% (1/e) of it is left",
                "Reach (µm)",
                "integer",
            ),
            "patients": number("How many the test counted. Blank where it holds for these sections only"),
        },
    ),
    _table(
        "conditions",
        "Whether the effect differs between two conditions. No rows without conditions.",
        {
            **_FEATURE,
            **each(text("The two conditions"), "condition_a", "condition_b"),
            "effect": number("The log2 of near over far in a, less that in b"),
            **_INTERVAL,
            **_P,
            **each(number("The patients in whom it was measured"), "patients_a", "patients_b"),
            "untested": text("Why there is no p", shown="prose"),
        },
    ),
]
