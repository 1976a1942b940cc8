"""`sv.tl.distance_bands`: regions that are bands of distance, whose networks are fused in a chain."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.distance.step import structures_of
from svgmrf.results.regions.choice import NO_CHOICE, Regions, usable_labels
from svgmrf.results.regions.components import components
from svgmrf.results.regions.step import aligned, store_regions


@tool
def distance_bands(
    adata: AnnData,
    *,
    structure: str | Sequence[str] = setting("distance.structure"),
    bands: Sequence[float] = setting("distance.bands"),
    column: str | None = setting("distance.column"),
    labels: str | Path | None = setting("distance.labels"),
    outlines: str | Path | None = setting("distance.outlines"),
    outline_unit: str = setting("distance.outline_unit"),
    min_spots: int = setting("regions.min_spots"),
    groupby: str = "region",
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key_added: str = "band",
    copy: bool = False,
) -> AnnData | None:
    """Cut the tissue into bands of distance from a structure. Every step can take them as its regions.

    The structure's border is always an edge. `sv.tl.networks` fuses each band with its two neighbours.

    Parameters
    ----------
    groupby
        The column of `obs` that holds the regions, of which `structure` names one if it has no other source.

    Returns
    -------
    Adds `obs[key_added]`, from the inside outwards.

    Examples
    --------
    >>> sv.tl.distance_bands(adata, structure="necrosis", column="pathology", bands=[200, 500])
    >>> sv.tl.networks(adata, groupby="band")
    """
    step = Step(adata, "regions", key_added)
    step.claim("obs", key_added)
    names = [structure] if isinstance(structure, str) else structure[:1]
    ((name, found),) = structures_of(step, names, column, labels, outlines, outline_unit, groupby).items()
    edges = np.unique([0, *bands])
    spans = [
        f"below {edges[0]:g} µm" if edges[0] else "inside",
        *(f"{low:g} to {high:g} µm" for low, high in pairwise(edges)),
        f"over {edges[-1]:g} µm" if edges[-1] else "outside",
    ]
    titles = np.array([f"Band {number} ({span})" for number, span in enumerate(spans)], object)
    # A lattice puts many spots at a round distance, where rounding must not part them.
    given = pd.Series(titles[np.searchsorted(edges, found.distances.round(2))]).mask(
        np.isnan(found.distances)
    )
    usable, warnings = usable_labels(given, "`distance.bands`", min_spots=min_spots)
    if not records.current(adata, "components"):
        components(adata)
    step.record.state = {"bands": True, "domains": groupby}
    regions = Regions(usable.to_numpy(), NO_CHOICE, warnings, facts={"bands_around": name})
    store_regions(step, regions, aligned(step), ordered=True)
    return None
