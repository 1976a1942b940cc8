"""The sections that one file holds: a merged .h5ad, or the output of `spaceranger aggr`."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from svgmrf.errors import InputError
from svgmrf.inputs.sections.aggr import library_names
from svgmrf.inputs.sections.locate import ONE_SECTION, SectionSource, locate
from svgmrf.inputs.typed.typed_table import column_key


class Parts(NamedTuple):
    """Plain values, which a plan keeps as JSON. `sections` is empty for a file of one section."""

    key: str | None
    # For each section, the columns of obs that have one value in every section, by `column_key`.
    sections: dict[str, dict[str, str]]
    warnings: list[str]


def find_parts(source: SectionSource) -> Parts:
    files = locate(source)
    if files.is_aggr:
        assert files.positions
        names = library_names(files.positions, files.libraries)
        return Parts(None, {name: {} for name in names} if len(names) > 1 else {}, [])
    if files.positions is not None or (source.section_key or "").casefold() == ONE_SECTION:
        return Parts(None, {}, [])
    if find_spec("h5py") is None:
        raise InputError(
            files.matrix,
            "its sections must be listed before the jobs are planned, and Snakemake's own Python lacks h5py.",
            f"Run `pip install h5py` there, or set `section_key` to `{ONE_SECTION}` if it is one section.",
        )
    return _h5ad_parts(files.matrix, source.section_key)


def _h5ad_parts(path: Path, section_key: str | None) -> Parts:
    import numpy as np

    from svgmrf.inputs.sections.h5ad_columns import Coded
    from svgmrf.inputs.sections.h5ad_layout import read_layout
    from svgmrf.inputs.sections.hdf5_guard import open_hdf5
    from svgmrf.inputs.sections.merged import as_groups

    with open_hdf5(path, "an AnnData file") as file:
        obs, _, _, (key, groups, warnings) = read_layout(path, file, section_key)
    if len(groups.levels) < 2:
        return Parts(None, {}, [])
    firsts = np.unique(groups.codes, return_index=True)[1]
    sections: dict[str, dict[str, str]] = {name: {} for name in groups.levels}
    for name, column in obs.columns.items():
        values = column.codes if isinstance(column, Coded) else column
        if (values == values[firsts][groups.codes]).all():
            own = Coded(values[firsts], column.levels) if isinstance(column, Coded) else values[firsts]
            for cells, value in zip(sections.values(), as_groups(own).values(), strict=True):
                cells[column_key(name)] = value
    return Parts(key, sections, warnings)
