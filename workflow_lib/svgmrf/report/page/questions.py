"""What each view answers, and from which table of `EVIDENCE`.

The page's script takes the table's rows that name the view's subject, and fills the phrase from the called
ones. The same rows stand below as a table, so an answer cannot disagree with it.

In a phrase, `{column}` is that cell, and `{other}` the one of `keys` that is not the subject. `{column*}`
lists the cells of the rows that agree in all else. `:fold` shows a log2 ratio as a fold, and `:way` as
"higher" or "lower". `:of` puts "of" before a cell that may be blank.
"""

from typing import NamedTuple


class Question(NamedTuple):
    title: str
    table: str
    keys: str
    """The columns in which to look for the subject. Of two subjects and two keys, both must be found."""
    phrase: str
    about: str = ""
    empty: str = ""
    """The answer where there is no row. Without it, the question is then not asked."""
    none: str = "Nothing significant"
    """The answer where no row is called."""
    most: int = 4
    """Phrases."""


_PROGRAMMES, _REGIONS, _GENES = "programme_a programme_b", "region_a region_b", "gene_a gene_b"
_BETWEEN = "in {condition_a} than in {condition_b} ({patients_a} against {patients_b} patients)"
_FOLD = "{effect:fold} {effect:way} " + _BETWEEN
_BY_PATIENT = "Each patient counts once. The effect is log₂ of A over B."
_STATE = "For the same amount of the programme, region A expresses more of the gene than region B."
_LINK = "A link is the partial correlation of two programmes, from −1 to 1. It shows no direction or cause."
_HUB = (
    "Hubs are a network's most central genes. One with an adjusted p is specific if it is tied more strongly "
    "here than elsewhere, which mostly says that its programme varies more here. One without is specific if "
    "it is a hub of no other region, which is no test."
)
_UNTESTED = "Could not be compared"

_DISTANCE = Question(
    "With distance",
    "distance",
    "name",
    "{effect:fold} {effect:way} near {structure} than far from it",
    "The effect is log₂ of near over far.",
)
_DISTANCE_BY_CONDITION = Question(
    "… between conditions",
    "distance_conditions",
    "name",
    "Its level near {structure}, over that far from it, is " + _FOLD,
    _BY_PATIENT,
)
_LINKS_DIFFER = "{programme_a} with {programme_b}: {partial_a} in {region_a}, {partial_b} in {region_b}"
_EDGES_DIFFER = "{gene_a} with {gene_b}: {partial_a} in {region_a}, {partial_b} in {region_b} {mark}"
_GENES_DIFFER = "{gene*}: {effect:way} " + _BETWEEN
_STATES = "{programme}: more {gene*} in {region_a} than in {region_b}"
_SIGNALS = "{ligand} of {sender} to {receptor*} of {receiver}"
_SIGNAL = "Known pairs of ligand and receptor that two linked programmes carry. They are not tested."

VIEWS = {
    "gene": [
        Question(
            "Follows", "programme_genes", "gene", "{programme*}", "The programmes of which it is a member."
        ),
        Question("May regulate", "regulators", "gene", "{programme*}", "Its RNA rises and falls with these."),
        Question("Its known targets are in", "targets", "factor", "{programme}: {targets}"),
        Question(
            "Marks", "markers", "gene", "{region*}", "The fold change is against the rest of the tissue."
        ),
        Question("Hub in", "hubs", "gene", "{region*}", _HUB, "No region"),
        Question("Tied to", "members", "gene", "{programme} in {region*}", "Its edges to programmes."),
        Question("Coupled with", "pairs", _GENES, "{other*}", "Over all regions, beyond the programmes."),
        Question("Partners", "edges", _GENES, "{other*}", "Its edges to genes, in each region.", "None"),
        Question(
            "Its state", "states", "gene", "{programme}: more in {region_a} than in {region_b*}", _STATE
        ),
        Question("Edges that differ", "edge_differences", _GENES, _EDGES_DIFFER, most=2),
        Question("Between conditions", "gene_tests", "gene", _FOLD, _BY_PATIENT),
        Question(
            "… within regions", "region_gene_tests", "gene", "In {region}: " + _FOLD, _BY_PATIENT, most=2
        ),
        Question(
            "… as a state",
            "programme_gene_tests",
            "gene",
            "For the same amount of {programme}: " + _FOLD,
            _BY_PATIENT,
        ),
        _DISTANCE,
        _DISTANCE_BY_CONDITION,
    ],
    "programme": [
        Question(
            "Genes", "programme_genes", "programme", "{gene*}", "The loading says how closely a gene follows."
        ),
        Question(
            "Factors that follow it", "regulators", "programme", "{gene*}", "These are candidates.", "None"
        ),
        Question("Factors by known targets", "targets", "programme", "{factor*}"),
        Question("Terms", "terms", "programme", "{term}", most=2),
        Question(
            "High in",
            "levels",
            "programme",
            "{region*}",
            "The level is log₂ over the tissue's mean.",
            none="No region",
        ),
        Question("Links", "links", _PROGRAMMES, "{other}: {partial} {link}", _LINK, most=6),
        Question("Candidate signals", "signals", "sender receiver", _SIGNALS, _SIGNAL, most=3),
        Question("States", "states", "programme", "More {gene*} in {region_a} than in {region_b}", _STATE),
        Question(
            "Varies more", "strength_differences", "programme", "In {region_a} than in {region_b*}", most=2
        ),
        Question(
            "Between conditions", "programme_tests", "programme", "Its {measure} is " + _FOLD, _BY_PATIENT
        ),
        Question(
            "Its state between conditions", "programme_gene_tests", "programme", _GENES_DIFFER, _BY_PATIENT
        ),
        Question("Found in", "shared", "programme", "{found_in} of {patients} patients"),
        _DISTANCE,
        _DISTANCE_BY_CONDITION,
    ],
    "link": [
        Question(
            "Whole tissue",
            "links",
            _PROGRAMMES,
            "{partial}, at adjusted p {adjusted_p}",
            _LINK,
            _UNTESTED,
            "Not linked",
        ),
        Question("In regions", "region_links", _PROGRAMMES, "{partial} in {region}", _LINK, most=12),
        Question("Between regions", "link_differences", _PROGRAMMES, _LINKS_DIFFER, empty=_UNTESTED),
        Question("Between conditions", "link_tests", _PROGRAMMES, "{difference:way} " + _BETWEEN),
        Question("Candidate signals", "signals", "sender receiver", _SIGNALS, _SIGNAL, most=10),
    ],
    "region": [
        Question(
            "Markers", "markers", "region", "{gene*}", "The fold change is against the rest of the tissue."
        ),
        Question("High in", "raised", "region", "{programme*}"),
        Question("Cell types", "cell_types", "region", "{cell_type}: {proportion}", most=3),
        Question(
            "States", "states", "region_a", "{programme}: more {gene*} than in some other region", _STATE
        ),
        Question("Hubs", "hubs", "region", "{gene*}", _HUB, "None"),
        Question("Specific hubs", "specific_hubs", "region", "{gene*}{programme:of}", _HUB, "None"),
        Question("Their terms", "hub_terms", "region", "{term}: {genes}", most=3),
        Question(
            "Links", "network_links", "region", "{programme_a} with {programme_b}: {weight} {link}", _LINK
        ),
        Question("Between conditions", "region_tests", "region", "Its share is {effect:way} " + _BETWEEN),
        Question("Its genes between conditions", "region_gene_tests", "region", _GENES_DIFFER, _BY_PATIENT),
    ],
    "pair": [
        Question("States", "states", _REGIONS, _STATES, _STATE, _UNTESTED, most=12),
        Question(
            "Amounts",
            "level_differences",
            _REGIONS,
            "{region_a} has more {programme*}",
            "Listed above are the programmes whose whole interval lies beyond 1.5-fold. "
            "This describes the regions, and is no test where the same counts drew them.",
            none="No programme differs clearly",
        ),
        Question(
            "Varies more", "strength_differences", _REGIONS, "In {region_a}: {programme*}", empty=_UNTESTED
        ),
        Question("Links", "link_differences", _REGIONS, _LINKS_DIFFER + " {link}", _LINK, _UNTESTED),
        Question("Edges", "edge_differences", _REGIONS, _EDGES_DIFFER, empty="Nothing significant"),
        Question("Whole networks", "deltacon", _REGIONS, "{verdict}. DeltaCon similarity: {similarity}"),
        Question(
            "Specific hubs",
            "specific_hubs",
            "region",
            "{region}: {gene*}{programme:of}",
            _HUB,
            "None",
            most=6,
        ),
        Question("Markers", "markers", "region", "{region}: {gene*}", "Against the rest of the tissue."),
    ],
}
