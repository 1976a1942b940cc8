"""Finds the files of a section by their names. It loads no third-party package: every job imports it."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from svgmrf.errors import InputError
from svgmrf.inputs.core.file_names import (
    DENSE_ROLES,
    MATRIX_FOLDERS,
    MATRIX_ROLES,
    NamedFile,
    best_file,
    files_of,
    matching_samples,
    named_files,
    picture_files,
    role_of,
    triplet_part,
)
from svgmrf.inputs.files import reading, stored_bytes
from svgmrf.inputs.user_files.tables import Table, read_typed_table
from svgmrf.inputs.user_files.text import listing, read_text

_BIN_FOLDER = re.compile(r"square_(\d+)um")
_LIBRARY_COLUMNS = ("library_id", "sample_id")
_LIBRARY_NUMBER = re.compile(r"[ACGT]{8}[-.](\d+)\b")
_SAME_AGGR_RUN = "Use the aggregation.csv that `spaceranger aggr` wrote with this matrix."
WHAT_TO_GIVE = (
    "Give an output folder of Space Ranger, Xenium, MERSCOPE or CosMx, a folder of GEO files, an .h5ad "
    "or a SpatialData .zarr."
)
# By the role of the file that holds the positions.
_PLATFORMS = {"cells": "xenium", "merscope_cells": "merscope", "cosmx_cells": "cosmx", "outlines": "hd_cells"}
# By the role of the positions that are missing: whose they are, and the file's usual name.
_MISSING = {
    "cells": "Xenium's cells.parquet or cells.csv.gz",
    "merscope_cells": "MERSCOPE's cell_metadata.csv",
    "cosmx_cells": "CosMx's metadata_file.csv.gz",
    "outlines": "Space Ranger's cell_segmentations.geojson",
}
# What describes a Zarr group, in formats 3 and 2.
_ZARR_GROUP = ("zarr.json", ".zgroup")


@dataclass(frozen=True)
class SectionSource:
    """Where a section lies, and the choices that settle what is ambiguous there."""

    path: Path
    prefix: str | None = None
    genome: str | None = None
    bin_um: int | None = None
    layer: str | None = None
    unit_um: float | None = None
    section_key: str | None = None
    patient_key: str | None = None
    positions: str | None = None
    round_counts: bool | None = None
    # Which section of a file that holds several.
    part: str | None = None
    # The `Contents` of an AnnData in memory, for which `path` is only a name.
    contents: Any = field(default=None, compare=False, repr=False)

    def label(self) -> str:
        return f"{self.path} (section {self.part})" if self.part else str(self.path)


@dataclass(frozen=True)
class SectionFiles:
    """An AnnData has only `matrix`, a folder if it is Zarr. Only MTX has `barcodes` and `features`."""

    matrix: Path
    barcodes: Path | None = None
    features: Path | None = None
    positions: Path | None = None
    scale_factors: Path | None = None
    image: Path | None = None
    # "filtered" or "raw", or "" where the file's name does not say.
    stage: str = ""
    bin_um: int | None = None
    is_aggr: bool = False
    libraries: Path | None = None
    warnings: tuple[str, ...] = ()

    @property
    def platform(self) -> str:
        """`anndata`, `visium`, `xenium`, `merscope`, `cosmx` or `hd_cells`."""
        return _PLATFORMS.get(role_of(self.positions) or "", "visium") if self.positions else "anndata"

    def matrix_bytes(self) -> int:
        return stored_bytes(self.matrix)

    def paths(self) -> list[Path]:
        """Every file that the reader uses."""
        if self.matrix.is_dir():
            return _store_files(self.matrix)
        files = (self.matrix, self.barcodes, self.features, self.positions, self.scale_factors, self.image)
        return [path for path in (*files, self.libraries) if path is not None]


def locate(source: SectionSource) -> SectionFiles:
    path = Path(source.path)
    if source.contents is not None:
        return SectionFiles(path)
    with reading(path, "a section"):
        if not path.exists():
            raise InputError(path, "there is no such file or folder.", f"Check the path. {WHAT_TO_GIVE}")
        if path.suffix.lower() == ".h5ad" and path.is_file():
            return SectionFiles(path)
        if _is_zarr(path) or _is_zarr(path / "tables"):
            return SectionFiles(_table_of(path, source.bin_um))
        return _locate_in_folder(path, source)


def _element_folder(table: Path, name: str) -> Path | None:
    """Where the store of a SpatialData table keeps the element of this name."""
    store = table.resolve().parent.parent
    folders = (store / kind / name for kind in ("shapes", "points", "labels") if Path(name).name == name)
    return next(filter(_is_zarr, folders), None)


def _is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in _ZARR_GROUP)


def _table_of(path: Path, bin_um: int | None) -> Path:
    """The folder of an AnnData, from that, a SpatialData store or its folder of tables."""
    if (path / "obs").is_dir():
        return path
    # The first releases of SpatialData had one table, in table/.
    folder = next((path / name for name in ("tables", "table") if (path / name).is_dir()), path)
    candidates = [folder] if (folder / "obs").is_dir() else sorted(folder.iterdir())
    tables = [table for table in candidates if (table / "obs").is_dir()]
    sized = [table for table in tables if (size := _BIN_FOLDER.search(table.name)) and int(size[1]) == bin_um]
    if len(sized or tables) == 1:
        return (sized or tables)[0]
    if not tables:
        remedy = "Add a table of counts to it, as `spatialdata.aggregate` makes, and write the store again."
        raise InputError(path, "this Zarr store holds no table of counts.", remedy)
    raise InputError(
        path,
        f"this SpatialData store has several tables: {listing((table.name for table in tables), most=50)}.",
        f"Give the path of each table that is a section, such as {tables[0]}.",
    )


def _store_files(table: Path) -> list[Path]:
    """Those of the table, and of the elements that it annotates. Masks count only if they give positions."""
    with reading(table, "a Zarr store"):
        described = next(
            (table / name for name in ("zarr.json", ".zattrs") if (table / name).is_file()), None
        )
        about = json.loads(described.read_bytes()) if described else {}
        names = about.get("attributes", about).get("region") or []
        folders = [_element_folder(table, name) for name in ([names] if isinstance(names, str) else names)]
        has_positions = any(path.is_dir() for path in table.glob("obsm/*"))
        files = list(table.rglob("*"))
        for folder in filter(None, folders):
            files += folder.glob("*" if folder.parent.name == "labels" and has_positions else "**/*")
    return sorted(path for path in files if path.is_file())


def _locate_in_folder(path: Path, source: SectionSource) -> SectionFiles:
    folder = _output_folder(path, source.bin_um)
    files = named_files(folder)
    matrix = _choose_matrix(path, folder, files, source.prefix)
    samples = {file.prefix for file in files if file.role in (*MATRIX_ROLES, matrix.role)} | {matrix.prefix}
    own = files_of(matrix.prefix, samples, files)
    triplet = triplet_part(matrix, own, "barcodes"), triplet_part(matrix, own, "features")
    role = _role_of_positions(matrix, own)
    positions = best_file(own, role)
    if positions is None:
        raise no_positions_error(folder, matrix.path, role)
    if role not in ("positions", "outlines"):
        return SectionFiles(matrix.path, *triplet, positions)
    binned = _BIN_FOLDER.fullmatch(folder.resolve().name)
    if binned and source.bin_um not in (None, int(binned[1])):
        raise InputError(
            folder, f"these are not bins of {source.bin_um} µm.", "Correct `bin_um` or the path."
        )
    libraries = best_file(own, "libraries")
    is_aggr = libraries is not None or "aggr_tissue_positions" in positions.name.lower()
    # Space Ranger keeps an HD run's images in outs/spatial/, and links to them from each bin size.
    is_hd = binned or folder.resolve().name == "segmented_outputs"
    elsewhere = [parent / "spatial" for parent in folder.resolve().parents[:2]] if is_hd else []
    if is_aggr:
        names = list(library_names(positions, libraries))
        name = source.part or (names[0] if len(names) == 1 else "")
        elsewhere = [folder / "spatial" / name] if name in names else []
        # GEO has no folders, so a library's pictures carry its name.
        named = [file for file in files if name and matching_samples(name, [file.prefix])]
        own = named or [file for file in own if file.prefix in ("", matrix.prefix)]
    scale_factors, image, warnings = picture_files(own, elsewhere)
    if binned and path.name != folder.name and (cells := folder.parents[1] / "segmented_outputs").is_dir():
        warnings += (f"The run's bins were read. For its segmented cells, give the folder {cells.name}.",)
    return SectionFiles(
        matrix.path,
        *triplet,
        positions,
        scale_factors,
        image,
        stage=matrix.stage,
        bin_um=int(binned[1]) if binned else source.bin_um,
        is_aggr=is_aggr,
        libraries=libraries,
        warnings=warnings,
    )


def _role_of_positions(matrix: NamedFile, own: list[NamedFile]) -> str:
    name, roles = f"{matrix.path.parent.name}/{matrix.path.name}".lower(), {file.role for file in own}
    if matrix.role in DENSE_ROLES:
        return f"{matrix.role}_cells"
    if "feature_cell_matrix" in name:
        return "outlines"
    present = next((role for role in ("positions", "cells", "outlines") if role in roles), None)
    return present or ("cells" if "cell_feature_matrix" in name else "positions")


def _output_folder(path: Path, bin_um: int | None) -> Path:
    """The folder that holds the matrix and spatial/, from a path above or inside it."""
    folder = path.parent if path.is_file() else path
    if folder.name.lower().endswith(MATRIX_FOLDERS) and not (folder / "spatial").is_dir():
        inside = {file.role for file in named_files(folder)}
        return folder if inside & {"positions", "cells", "outlines"} else folder.parent
    if path.is_file():
        return folder
    for step in ("outs", "binned_outputs"):
        if (folder / step).is_dir():
            folder = folder / step
    cells = folder / "segmented_outputs"
    if cells.is_dir() and not any(file.role in MATRIX_ROLES for file in named_files(folder)):
        return cells
    bins = {
        int(found[1]): child for child in folder.iterdir() if (found := _BIN_FOLDER.fullmatch(child.name))
    }
    if not bins:
        return folder
    if bin_um in bins or (bin_um is None and len(bins) == 1):
        return bins[bin_um or min(bins)]
    wanted = "none was chosen" if bin_um is None else f"none of {bin_um} µm"
    cells = folder.parent / "segmented_outputs"
    raise InputError(
        folder,
        f"this Visium HD run has bins of {', '.join(map(str, sorted(bins)))} µm, and {wanted}.",
        f"Set `bin_um` in the sample sheet, or give the folder of one size, such as {bins[max(bins)]}."
        + f" For its segmented cells, give {cells}." * cells.is_dir(),
    )


def _choose_matrix(path: Path, folder: Path, files: list[NamedFile], prefix: str | None) -> NamedFile:
    matrices = [file for file in files if file.role in MATRIX_ROLES]
    # Segmented cells, and an .h5 of any other name, count only when asked for or when there is nothing else.
    segmented, others = ([file for file in files if file.role == role] for role in ("segmented", "other_h5"))
    if path.is_file():
        matrices = [file for file in matrices + segmented + others if file.path == path]
    else:
        inside = [file for file in matrices if file.path.parent == path != folder]
        matrices = inside or matrices or segmented or others
    if not matrices:
        raise no_matrix_error(path, folder, files)
    samples = sorted({file.prefix for file in matrices})
    chosen = samples if prefix is None else matching_samples(prefix, samples)
    if len(chosen) != 1:
        cause = (
            "it holds several sections"
            if prefix is None
            else f"the prefix {prefix!r} fits {len(chosen)} sections"
        )
        raise InputError(
            folder,
            f"{cause}. The candidates are {listing(chosen or samples, most=50)}.",
            "Name one in the sample sheet's `prefix` column, or give the path of its matrix file.",
        )
    return min(
        (file for file in matrices if file.prefix == chosen[0]),
        key=lambda file: (
            ["filtered", "", "raw"].index(file.stage),
            file.role == "mtx",
            file.rank,
            file.path,
        ),
    )


def library_table(path: Path) -> Table:
    """The aggregation.csv of `spaceranger aggr`. A barcode ends in the number of its library's row."""
    return read_typed_table(path, lambda columns: bool({*columns} & {*_LIBRARY_COLUMNS}), _SAME_AGGR_RUN)


def library_names(positions: Path, table_path: Path | None) -> dict[str, str]:
    """The number of each library by its name, which is that number where the table is missing."""
    numbers = sorted(set(_LIBRARY_NUMBER.findall(read_text(positions))), key=int)
    if table_path is None:
        return {number: number for number in numbers}
    table = library_table(table_path)
    names = table.column(next(name for name in _LIBRARY_COLUMNS if name in table.columns))
    if faulty := [name for name, uses in Counter(names).items() if uses > 1 or not name]:
        raise InputError(
            table_path, f"a library's name is blank or repeated: {listing(faulty)}.", _SAME_AGGR_RUN
        )
    if numbers != [str(row + 1) for row in range(len(names))]:
        raise InputError(
            table_path,
            f"it lists {len(names)} libraries, "
            f"but the barcodes in {positions.name} end in {listing(numbers)}.",
            _SAME_AGGR_RUN,
        )
    return dict(zip(names, numbers, strict=True))


def no_positions_error(folder: Path, matrix: Path, role: str = "positions") -> InputError:
    if role in _MISSING:
        remedy = f"Put {_MISSING[role]} beside it, with the same prefix."
        remedy += " Or give one size of the same run's binned_outputs." * (role == "outlines")
        return InputError(folder, f"there are no cell positions for {matrix.name}.", remedy)
    return InputError(
        folder,
        f"there are no spot positions for {matrix.name}.",
        "Put its tissue_positions.csv (or tissue_positions_list.csv, or .parquet) in spatial/, or beside "
        "the matrix with the same prefix. Unpack spatial.tar.gz if you have one.",
    )


def no_matrix_error(path: Path, folder: Path, files: list[NamedFile]) -> InputError:
    for file in files:
        if file.role == "probes" and (path.is_dir() or file.path == path):
            return probe_matrix_error(file.path)
    if path.is_file():
        return InputError(
            path, "this is not an .h5ad, .h5 or matrix.mtx file, or a vendor's table of counts.", WHAT_TO_GIVE
        )
    inside = sorted(
        child.name
        for child in folder.iterdir()
        if child.suffix in (".h5ad", ".zarr")
        or any((child / name).is_dir() for name in ("outs", "spatial"))
        or (child.is_dir() and any(role_of(file) in MATRIX_ROLES for file in child.iterdir()))
    )
    if inside:
        return InputError(
            folder,
            f"it is not a section itself, but holds {listing(inside)}.",
            "Give each section's own path.",
        )
    return InputError(
        folder,
        "it holds no count matrix (such as filtered_feature_bc_matrix.h5, matrix.mtx or cell_by_gene.csv).",
        f"{WHAT_TO_GIVE} Unpack any archives first.",
    )


def probe_matrix_error(path: Path) -> InputError:
    return InputError(
        path,
        "this matrix counts probes, not genes.",
        "Use filtered_feature_bc_matrix.h5 from the same Space Ranger run.",
    )
