"""A SpatialData object in memory. Its table goes through the reader of files, so both give one result."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from anndata import AnnData

from svgmrf.errors import InputError
from svgmrf.inputs.core.elements import ATTRIBUTES, Annotation, held_element
from svgmrf.inputs.core.layout import is_position_key, with_elements
from svgmrf.inputs.platforms.in_memory import coded_columns
from svgmrf.inputs.user_files.text import listing

SOURCE = "the SpatialData object"


def is_spatial_data(given: Any) -> bool:
    return hasattr(given, "tables") and hasattr(given, "shapes")


def table_name(sdata: Any, wanted: str | None) -> str:
    names = list(sdata.tables)
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    if not names:
        raise InputError(
            SOURCE, "it has no table.", "Add a table of counts, as `spatialdata.aggregate` makes."
        )
    cause = "none was chosen" if wanted is None else f"not {wanted!r}"
    raise InputError(
        SOURCE, f"it has the tables {listing(names, most=50)}, and {cause}.", "Name one with `table=`."
    )


def save_table(sdata: Any, wanted: str | None, folder: Path) -> tuple[Path, list[str]]:
    """An .h5ad in `folder` with what the reader uses, named after the store or the table, and warnings."""
    name = table_name(sdata, wanted)
    table = sdata.tables[name]
    obsm = {key: values for key, values in table.obsm.items() if is_position_key(key, np.shape(values))}
    warnings: list[str] = []
    if annotation := Annotation.of(table.uns.get(ATTRIBUTES, {})):
        obs = coded_columns(table.obs)
        obsm, warnings = with_elements(
            SOURCE, table.n_obs, obs, obsm, annotation, lambda own: held_element(sdata, own)
        )
    uns = {key: value for key, value in table.uns.items() if np.isscalar(value)}
    uns |= {key: table.uns[key] for key in ("spatial", ATTRIBUTES) if isinstance(table.uns.get(key), Mapping)}
    layers = {key: values for key, values in table.layers.items() if key}
    raw = table.raw and {"X": table.raw.X, "var": table.raw.var.copy()}
    saved = AnnData(table.X, table.obs.copy(), table.var.copy(), uns, obsm=obsm, layers=layers, raw=raw)
    stem = Path(sdata.path).stem if sdata.path and name == "table" else name
    folder.mkdir()
    saved.write_h5ad(folder / f"{stem}.h5ad")
    return folder / f"{stem}.h5ad", warnings
