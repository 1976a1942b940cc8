"""Which figures a run has, and how much of a large run they show."""

from collections.abc import Callable
from typing import Any, NamedTuple

from svgmrf.report.findings import (
    ranked_hubs,
    ranked_terms,
    regions_with_shared_hubs_only,
    scored_settings,
    top_differences,
)
from svgmrf.report.patient_findings import patient_values
from svgmrf.report.results import Results

MAX_PANELS = 30  # regions, sections, programmes or cell types in one figure
BASE_EDGES = 80
COUPLED_PAIRS = 70
NAMED_TF_EDGES = 25
DIFFERENCES = 20
HUBS_PER_REGION = 10
SHARED_HUBS = 20
TERMS_PER_REGION = 5
PATIENT_PANELS = 12
SHARED_PAIRS = 20


class Entry(NamedTuple):
    step: str | None
    """The step that it needs."""
    has_content: Callable[[Results], Any]
    otherwise: str = ""
    """Why there is nothing to draw, though the step has run."""
    has_more: Callable[[Results], Any] = lambda _: False
    """Whether a notebook can draw it, though the report has no need of it."""


def _has_edges(results: Results) -> bool:
    return not results.edges.empty


def _has_rows(*names: str) -> Callable[[Results], bool]:
    return lambda results: any(len(results.table(name)) for name in names)


_NO_EDGE, _NO_PROGRAMME = "No region has an edge.", "No programme was found."
FIGURES = {
    "regions": Entry("regions", lambda _: True),
    "region_alternatives": Entry(
        "regions", lambda r: r.alternatives.shape[1], "No other number of regions was tried."
    ),
    "phate": Entry("regions", lambda r: r.tissue.phate is not None, "No PHATE embedding was made."),
    "choice_of_k": Entry(
        "regions",
        lambda r: r.choice["calinski_harabasz"].notna().sum() > 1,
        "The number was not searched for.",
    ),
    "depth": Entry(None, lambda _: True),
    "depth_by_region": Entry("regions", lambda _: True),
    "cell_types": Entry(
        "cell_types",
        lambda r: r.proportions is not None and r.proportions.notna().any(axis=None),
        "No spot has an estimate of its cell types.",
    ),
    "cell_types_by_region": Entry(
        "cell_types_by_region",
        lambda r: r.cell_types is not None and len(r.cell_types),
        "No region has an estimate of its cell types.",
    ),
    "programmes": Entry("programme_terms", _has_rows("programmes"), _NO_PROGRAMME),
    "programmes_by_region": Entry(
        "programme_terms",
        lambda r: r.table("programmes_by_region")["region"].nunique() > 1,
        _NO_PROGRAMME,
        _has_rows("programmes_by_region"),
    ),
    "coupled_pairs": Entry("coupled_pairs", _has_rows("coupled_pairs"), "No pair of genes is coupled."),
    "patients": Entry("patients", lambda r: len(patient_values(r)), "Nothing could be measured by patient."),
    "shared": Entry(
        "patients", _has_rows("shared_programmes", "shared_pairs"), "There is no programme or pair to share."
    ),
    "edge_counts": Entry("networks", _has_edges, _NO_EDGE),
    "degrees": Entry("compare", lambda r: _has_edges(r) and len(r.degrees), _NO_EDGE),
    "penalty_search": Entry(
        "selection", lambda r: len(scored_settings(r)) > 1, "No penalty was searched for."
    ),
    "deltacon": Entry(
        "compare", lambda r: _has_edges(r) and len(r.deltacon), "It takes two networks to compare them."
    ),
    "differential_edges": Entry(
        "differential_edges", lambda r: len(top_differences(r, 1)), "No edge differs between regions."
    ),
    "strongest_edges": Entry("networks", _has_edges, _NO_EDGE),
    "tf_networks": Entry("tf_networks", _has_rows("tf_edges"), "No edge involves a transcription factor."),
    "base_network": Entry(
        "compare",
        lambda r: len(r.summary) > 1 and len(r.base_network),
        "There is no edge that several regions all have.",
    ),
    "hubs": Entry("hubs", lambda r: len(ranked_hubs(r.hubs)), "No region has a hub among its unique edges."),
    "whole_network_hubs": Entry(
        "hubs",
        regions_with_shared_hubs_only,
        "No network has a hub.",
        lambda r: len(ranked_hubs(r.whole_network_hubs)),
    ),
    "hub_multiplicity": Entry(
        "hubs",
        lambda r: len(r.summary) > 1 and len(ranked_hubs(r.hubs)),
        "No two regions have hubs to share.",
    ),
    "go": Entry("enrich", lambda r: len(ranked_terms(r)), "No hub falls in a tested gene set."),
}


def figure_names(results: Results) -> list[str]:
    """The figures that have something to show. The page asks too, so it never takes a stale file."""
    return [name for name, entry in FIGURES.items() if entry.has_content(results)]
