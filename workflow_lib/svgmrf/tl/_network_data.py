"""The matrix that the networks are fitted to. It is dense, so it is never kept in the AnnData."""

from typing import TYPE_CHECKING, Any

import numpy as np

from svgmrf.annotated.networks import NetworkData
from svgmrf.stages.transform import transform
from svgmrf.tissue.counts import gene_counts

if TYPE_CHECKING:
    from anndata import AnnData


def network_data(adata: "AnnData", source: dict[str, Any]) -> NetworkData:
    """`source` has `groupby`, `mask_var`, `min_spots`, and `transform`, the config's group of that name."""
    from svgmrf.annotated.step import Step

    step = Step(adata, "networks")
    spots, columns = step.spots(source["groupby"], source["min_spots"]), step.genes(source["mask_var"])
    # With no spatial gene, one gene alone stands in: it has no pair, so every later step sees empty networks.
    columns = columns if len(columns) else np.zeros(1, dtype=int)
    counts = gene_counts(step.cohort, columns, spots.rows)
    values = transform(counts, spots.totals, spots.regions, spots.sections, **source["transform"])
    names = step.cohort.var["gene"].to_numpy(str)[columns]
    return NetworkData(values, names, spots.regions, spots.frames, spots.positions)
