"""Each result table of an AnnData, as the workflow writes it.

`make docs` writes this file from the declarations in `svgmrf.results`.
"""

import pandas as pd
from anndata import AnnData

from svgmrf.annotated.tables import table, with_table_help
from svgmrf.annotated.tables import warnings as warnings


@with_table_help
def spots(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "spots", key)


@with_table_help
def region_choice(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "region_choice", key)


@with_table_help
def region_alternatives(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "region_alternatives", key)


@with_table_help
def markers(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "markers", key)


@with_table_help
def region_names(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "region_names", key)


@with_table_help
def spatial_genes(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "spatial_genes", key)


@with_table_help
def programme_genes(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "programme_genes", key)


@with_table_help
def programme_scores(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "programme_scores", key)


@with_table_help
def programmes_by_region(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "programmes_by_region", key)


@with_table_help
def differential_programmes(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "differential_programmes", key)


@with_table_help
def programmes(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "programmes", key)


@with_table_help
def programme_terms(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "programme_terms", key)


@with_table_help
def regulators(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "regulators", key)


@with_table_help
def targets(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "targets", key)


@with_table_help
def cell_types(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "cell_types", key)


@with_table_help
def cell_types_by_region(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "cell_types_by_region", key)


@with_table_help
def spillover_genes(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "spillover_genes", key)


@with_table_help
def spillover_programmes(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "spillover_programmes", key)


@with_table_help
def carried(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "carried", key)


@with_table_help
def carried_scores(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "carried_scores", key)


@with_table_help
def carried_by_patient(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "carried_by_patient", key)


@with_table_help
def carried_tests(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "carried_tests", key)


@with_table_help
def gene_tests(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "gene_tests", key)


@with_table_help
def programme_tests(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "programme_tests", key)


@with_table_help
def pair_tests(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "pair_tests", key)


@with_table_help
def link_tests(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "link_tests", key)


@with_table_help
def region_tests(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "region_tests", key)


@with_table_help
def programme_values(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "programme_values", key)


@with_table_help
def pair_values(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "pair_values", key)


@with_table_help
def link_values(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "link_values", key)


@with_table_help
def region_values(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "region_values", key)


@with_table_help
def shared_programmes(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "shared_programmes", key)


@with_table_help
def shared_pairs(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "shared_pairs", key)


@with_table_help
def distance_spots(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "distance_spots", key)


@with_table_help
def distance_pieces(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "distance_pieces", key)


@with_table_help
def distance_summary(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "distance_summary", key)


@with_table_help
def distance_profiles(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "distance_profiles", key)


@with_table_help
def distance_tests(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "distance_tests", key)


@with_table_help
def distance_conditions(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "distance_conditions", key)


@with_table_help
def members(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "members", key)


@with_table_help
def network_links(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "network_links", key)


@with_table_help
def edges(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "edges", key)


@with_table_help
def network_summary(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "network_summary", key)


@with_table_help
def weights(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "weights", key)


@with_table_help
def selection(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "selection", key)


@with_table_help
def links(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "links", key)


@with_table_help
def region_links(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "region_links", key)


@with_table_help
def differential_links(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "differential_links", key)


@with_table_help
def link_coverage(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "link_coverage", key)


@with_table_help
def link_fits(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "link_fits", key)


@with_table_help
def section_links(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "section_links", key)


@with_table_help
def coupled_pairs(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "coupled_pairs", key)


@with_table_help
def stability(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "stability", key)


@with_table_help
def deltacon_scale(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "deltacon_scale", key)


@with_table_help
def signals(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "signals", key)


@with_table_help
def deltacon(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "deltacon", key)


@with_table_help
def base_network(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "base_network", key)


@with_table_help
def degrees(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "degrees", key)


@with_table_help
def differential_edges(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "differential_edges", key)


@with_table_help
def states(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "states", key)


@with_table_help
def hubs(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "hubs", key)


@with_table_help
def whole_network_hubs(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "whole_network_hubs", key)


@with_table_help
def hub_terms(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "hub_terms", key)


@with_table_help
def tf_edges(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:
    return table(adata, "tf_edges", key)


__all__ = [
    "warnings",
    *(name for name, value in [*globals().items()] if getattr(value, "__module__", "") == __name__),
]


def __dir__() -> list[str]:
    return __all__
