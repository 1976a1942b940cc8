"""A notebook's spots with in_tissue = 0 stay in its AnnData, but no step sees them, as with a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from svgmrf.annotated import records
from svgmrf.annotated.cohort import SPOTS

if TYPE_CHECKING:
    from anndata import AnnData


def under_tissue(adata: "AnnData") -> "AnnData":
    """`adata` itself, or a view."""
    inside = records.analysed(adata)
    return adata if inside.all() else adata[inside]


@contextmanager
def working_under_tissue(adata: "AnnData") -> Iterator["AnnData"]:
    """What the steps add to the AnnData that this gives goes to `adata`, blank outside the tissue."""
    inside = records.analysed(adata)
    if inside.all():
        yield adata
        return
    part = adata[inside].to_memory(copy=True)
    yield part
    before, after = (
        {tuple(slot[:2]) for own in records.records(data) for slot in own.slots.values()}
        for data in (adata, part)
    )
    for attribute, place in sorted({*before, *after, ("obsm", SPOTS)}):
        own, found = getattr(adata, attribute), getattr(part, attribute)
        if place not in found:
            if place in own:
                del own[place]
        elif attribute not in ("obs", "obsm"):
            own[place] = found[place]
        else:
            values = found[place]
            table = values if isinstance(values, pd.Series | pd.DataFrame) else pd.DataFrame(values)
            table = (
                table.set_axis(np.flatnonzero(inside)).reindex(range(adata.n_obs)).set_axis(adata.obs_names)
            )
            own[place] = table.to_numpy() if isinstance(values, np.ndarray) else table
    adata.uns[records.HOME] = part.uns[records.HOME]
