"""The figures of an AnnData, by the names of their files in `figures/`.

`make docs` writes this file from the declarations in `svgmrf.results`.
"""

from collections.abc import Sequence
from typing import Any

from anndata import AnnData

from svgmrf.report.figures.sheet import Lent, Names
from svgmrf.report.notebook import gene as gene
from svgmrf.report.notebook import plot, with_figure_help
from svgmrf.report.notebook import report as report


@with_figure_help
def regions(adata: AnnData, *, section: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("regions", adata, key, ax, section=section)


@with_figure_help
def region_alternatives(
    adata: AnnData, *, k: Names = None, section: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("region_alternatives", adata, key, ax, k=k, section=section)


@with_figure_help
def phate(adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("phate", adata, key, ax, panel=panel)


@with_figure_help
def choice_of_k(adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("choice_of_k", adata, key, ax, panel=panel)


@with_figure_help
def depth(
    adata: AnnData, *, panel: Names = None, section: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("depth", adata, key, ax, panel=panel, section=section)


@with_figure_help
def depth_by_region(adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("depth_by_region", adata, key, ax, panel=panel)


@with_figure_help
def programmes(
    adata: AnnData, *, programme: Names = None, section: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("programmes", adata, key, ax, programme=programme, section=section)


@with_figure_help
def programmes_by_region(
    adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("programmes_by_region", adata, key, ax, panel=panel)


@with_figure_help
def regulators(adata: AnnData, *, programme: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("regulators", adata, key, ax, programme=programme)


@with_figure_help
def cell_types(
    adata: AnnData, *, cell_type: Names = None, section: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("cell_types", adata, key, ax, cell_type=cell_type, section=section)


@with_figure_help
def cell_types_by_region(adata: AnnData, *, key: str | None = None, ax: Lent = None) -> Any:
    return plot("cell_types_by_region", adata, key, ax)


@with_figure_help
def regions_of_all_cells(
    adata: AnnData, *, section: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("regions_of_all_cells", adata, key, ax, section=section)


@with_figure_help
def spillover(adata: AnnData, *, key: str | None = None, ax: Lent = None) -> Any:
    return plot("spillover", adata, key, ax)


@with_figure_help
def carried(adata: AnnData, *, programme: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("carried", adata, key, ax, programme=programme)


@with_figure_help
def carried_maps(
    adata: AnnData, *, programme: Names = None, section: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("carried_maps", adata, key, ax, programme=programme, section=section)


@with_figure_help
def carried_by_patient(
    adata: AnnData, *, programme: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("carried_by_patient", adata, key, ax, programme=programme)


@with_figure_help
def volcano(adata: AnnData, *, within: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("volcano", adata, key, ax, within=within)


@with_figure_help
def gene_by_patient(
    adata: AnnData, *, gene: Names = None, within: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("gene_by_patient", adata, key, ax, gene=gene, within=within)


@with_figure_help
def patients(
    adata: AnnData,
    *,
    programme: Names = None,
    measure: Names = None,
    pair: Sequence[str] | None = None,
    region: Names = None,
    key: str | None = None,
    ax: Lent = None,
) -> Any:
    return plot("patients", adata, key, ax, programme=programme, measure=measure, pair=pair, region=region)


@with_figure_help
def link_tests(adata: AnnData, *, key: str | None = None, ax: Lent = None) -> Any:
    return plot("link_tests", adata, key, ax)


@with_figure_help
def shared(adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("shared", adata, key, ax, panel=panel)


@with_figure_help
def distance_map(
    adata: AnnData, *, structure: Names = None, section: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("distance_map", adata, key, ax, structure=structure, section=section)


@with_figure_help
def distance_profiles(
    adata: AnnData, *, feature: Names = None, structure: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("distance_profiles", adata, key, ax, feature=feature, structure=structure)


@with_figure_help
def distance_genes(
    adata: AnnData, *, structure: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("distance_genes", adata, key, ax, structure=structure)


@with_figure_help
def networks(
    adata: AnnData,
    *,
    region: Names = None,
    n_edges: int | None = None,
    key: str | None = None,
    ax: Lent = None,
) -> Any:
    return plot("networks", adata, key, ax, region=region, n_edges=n_edges)


@with_figure_help
def strongest_edges(
    adata: AnnData,
    *,
    region: Names = None,
    n_edges: int | None = None,
    key: str | None = None,
    ax: Lent = None,
) -> Any:
    return plot("strongest_edges", adata, key, ax, region=region, n_edges=n_edges)


@with_figure_help
def edge_counts(adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("edge_counts", adata, key, ax, panel=panel)


@with_figure_help
def penalty_search(adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("penalty_search", adata, key, ax, panel=panel)


@with_figure_help
def links(adata: AnnData, *, region: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("links", adata, key, ax, region=region)


@with_figure_help
def coupled_pairs(
    adata: AnnData, *, n_edges: int | None = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("coupled_pairs", adata, key, ax, n_edges=n_edges)


@with_figure_help
def deltacon(adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("deltacon", adata, key, ax, panel=panel)


@with_figure_help
def base_network(
    adata: AnnData, *, n_edges: int | None = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("base_network", adata, key, ax, n_edges=n_edges)


@with_figure_help
def degrees(adata: AnnData, *, key: str | None = None, ax: Lent = None) -> Any:
    return plot("degrees", adata, key, ax)


@with_figure_help
def differential_edges(
    adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("differential_edges", adata, key, ax, panel=panel)


@with_figure_help
def states(
    adata: AnnData, *, programme: Names = None, region: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("states", adata, key, ax, programme=programme, region=region)


@with_figure_help
def state_maps(
    adata: AnnData,
    *,
    programme: Names = None,
    region: Names = None,
    section: Names = None,
    key: str | None = None,
    ax: Lent = None,
) -> Any:
    return plot("state_maps", adata, key, ax, programme=programme, region=region, section=section)


@with_figure_help
def tf_networks(adata: AnnData, *, region: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("tf_networks", adata, key, ax, region=region)


@with_figure_help
def hubs(adata: AnnData, *, region: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("hubs", adata, key, ax, region=region)


@with_figure_help
def whole_network_hubs(
    adata: AnnData, *, region: Names = None, key: str | None = None, ax: Lent = None
) -> Any:
    return plot("whole_network_hubs", adata, key, ax, region=region)


@with_figure_help
def hub_multiplicity(adata: AnnData, *, panel: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("hub_multiplicity", adata, key, ax, panel=panel)


@with_figure_help
def go(adata: AnnData, *, region: Names = None, key: str | None = None, ax: Lent = None) -> Any:
    return plot("go", adata, key, ax, region=region)


__all__ = [
    "report",
    "gene",
    *(name for name, value in [*globals().items()] if getattr(value, "__module__", "") == __name__),
]


def __dir__() -> list[str]:
    return __all__
