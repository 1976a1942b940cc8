"""Finds the files of a section by their names. It loads no third-party package: every job imports it."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.core.file_names import (
    MATRIX_FOLDERS,
    MATRIX_ROLES,
    NamedFile,
    best_file,
    files_of,
    matching_samples,
    named_files,
    picture_files,
    triplet_part,
)
from svgmrf.inputs.files import reading
from svgmrf.inputs.user_files.tables import read_typed_table
from svgmrf.inputs.user_files.text import listing, read_text

# The `section_key` that says not to split a file.
ONE_SECTION = "none"
_BIN_FOLDER = re.compile(r"square_(\d+)um")
_LIBRARY_COLUMNS = ("library_id", "sample_id")
_LIBRARY_NUMBER = re.compile(r"[ACGT]{8}[-.](\d+)\b")
_SAME_AGGR_RUN = "Use the aggregation.csv that `spaceranger aggr` wrote with this matrix."
WHAT_TO_GIVE = "Give a Space Ranger or Xenium output folder, a folder of GEO files, or an .h5ad."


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
    # Which section of a file that holds several.
    part: str | None = None

    def label(self) -> str:
        return f"{self.path} (section {self.part})" if self.part else str(self.path)


@dataclass(frozen=True)
class SectionFiles:
    """An .h5ad has only `matrix`, and only an MTX matrix has `barcodes` and `features`."""

    matrix: Path
    barcodes: Path | None = None
    features: Path | None = None
    positions: Path | None = None
    scale_factors: Path | None = None
    image: Path | None = None
    # "filtered" or "raw", or "" where the file's name does not say.
    stage: str = ""
    bin_um: int | None = None
    is_xenium: bool = False
    is_aggr: bool = False
    libraries: Path | None = None
    warnings: tuple[str, ...] = ()

    def paths(self) -> list[Path]:
        """Every file that the reader uses."""
        files = (self.matrix, self.barcodes, self.features, self.positions, self.scale_factors, self.image)
        return [path for path in (*files, self.libraries) if path is not None]


def locate(source: SectionSource) -> SectionFiles:
    path = Path(source.path)
    with reading(path, "a section"):
        if not path.exists():
            raise InputError(path, "there is no such file or folder.", f"Check the path. {WHAT_TO_GIVE}")
        if path.suffix.lower() == ".h5ad" and path.is_file():
            return SectionFiles(path, bin_um=source.bin_um)
        return _locate_in_folder(path, source)


def _locate_in_folder(path: Path, source: SectionSource) -> SectionFiles:
    folder = _output_folder(path, source.bin_um)
    files = named_files(folder)
    refuse_segmented(path, folder, files)
    matrix = _choose_matrix(path, folder, files, source.prefix)
    samples = {file.prefix for file in files if file.role in MATRIX_ROLES} | {matrix.prefix}
    own = files_of(matrix.prefix, samples, files)
    positions = best_file(own, "positions")
    triplet = {role: triplet_part(matrix, own, role) for role in ("barcodes", "features")}
    if positions is None and (cells := best_file(own, "cells")):
        return SectionFiles(matrix.path, triplet["barcodes"], triplet["features"], cells, is_xenium=True)
    if positions is None:
        raise no_positions_error(folder, matrix.path)
    binned = _BIN_FOLDER.fullmatch(folder.resolve().name)
    if binned and source.bin_um not in (None, int(binned[1])):
        raise InputError(
            folder, f"these are not bins of {source.bin_um} µm.", "Correct `bin_um` or the path."
        )
    libraries = best_file(own, "libraries")
    is_aggr = libraries is not None or "aggr_tissue_positions" in positions.name.lower()
    # Space Ranger keeps an HD run's images in outs/spatial/, and links to them from each bin size.
    elsewhere = [parent / "spatial" for parent in folder.resolve().parents[:2]] if binned else []
    if is_aggr and source.part in library_names(positions, libraries):
        elsewhere = [folder / "spatial" / source.part]
    scale_factors, image, warnings = picture_files(own, elsewhere)
    return SectionFiles(
        matrix.path,
        triplet["barcodes"],
        triplet["features"],
        positions,
        scale_factors,
        image,
        stage=matrix.stage,
        bin_um=int(binned[1]) if binned else source.bin_um,
        is_aggr=is_aggr,
        libraries=libraries,
        warnings=warnings,
    )


def _output_folder(path: Path, bin_um: int | None) -> Path:
    """The folder that holds the matrix and spatial/, from a path above or inside it."""
    folder = path.parent if path.is_file() else path
    if folder.name.lower().endswith(MATRIX_FOLDERS) and not (folder / "spatial").is_dir():
        inside = {file.role for file in named_files(folder)}
        return folder if inside & {"positions", "cells"} else folder.parent
    if path.is_file():
        return folder
    for step in ("outs", "binned_outputs"):
        if (folder / step).is_dir():
            folder = folder / step
    bins = {
        int(found[1]): child for child in folder.iterdir() if (found := _BIN_FOLDER.fullmatch(child.name))
    }
    if not bins:
        return folder
    if bin_um in bins or (bin_um is None and len(bins) == 1):
        return bins[bin_um or min(bins)]
    wanted = "none was chosen" if bin_um is None else f"none of {bin_um} µm"
    raise InputError(
        folder,
        f"this Visium HD run has bins of {', '.join(map(str, sorted(bins)))} µm, and {wanted}.",
        f"Set `bin_um` in the sample sheet, or give the folder of one size, such as {bins[max(bins)]}.",
    )


def _choose_matrix(path: Path, folder: Path, files: list[NamedFile], prefix: str | None) -> NamedFile:
    matrices = [file for file in files if file.role in MATRIX_ROLES]
    # An .h5 of any other name counts only when it is asked for, or when there is nothing else.
    others = [file for file in files if file.role == "other_h5"]
    if path.is_file():
        matrices = [file for file in matrices + others if file.path == path]
    else:
        matrices = [file for file in matrices if file.path.parent == path != folder] or matrices or others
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


def library_names(positions: Path, table_path: Path | None) -> dict[str, str]:
    """The number of each library by its name, which is that number where the table is missing."""
    numbers = sorted(set(_LIBRARY_NUMBER.findall(read_text(positions))), key=int)
    if table_path is None:
        return {number: number for number in numbers}
    table = read_typed_table(
        table_path, lambda columns: bool({*columns} & {*_LIBRARY_COLUMNS}), _SAME_AGGR_RUN
    )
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


def refuse_segmented(path: Path, folder: Path, files: list[NamedFile]) -> None:
    segmented = [file.path for file in files if file.role == "segmented"]
    segmented += [*folder.glob("segmented_outputs"), *folder.glob("*feature_cell_matrix")]
    has_bins = any(file.role in MATRIX_ROLES for file in files)
    if path in segmented or folder.name.endswith("feature_cell_matrix") or (segmented and not has_bins):
        raise InputError(
            path,
            "these are the segmented cells of a Visium HD run (segmented_outputs), which are not read.",
            "Give one size of the same run's binned_outputs, such as binned_outputs/square_016um. Or save "
            "the cells as an .h5ad, with their centroids in obsm['spatial'].",
        )


def no_positions_error(folder: Path, matrix: Path) -> InputError:
    if "cell_feature_matrix" in f"{matrix.parent.name}/{matrix.name}":
        remedy = "Put Xenium's cells.parquet or cells.csv.gz beside it, with the same prefix."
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
        return InputError(path, "this is not an .h5ad, .h5 or matrix.mtx file.", WHAT_TO_GIVE)
    inside = sorted(
        child.name
        for child in folder.iterdir()
        if child.suffix == ".h5ad" or (child / "outs").is_dir() or (child / "spatial").is_dir()
    )
    if inside:
        return InputError(
            folder,
            f"it is not a section itself, but holds {listing(inside)}.",
            "Give each section's own path.",
        )
    return InputError(
        folder,
        "it holds no count matrix (filtered_feature_bc_matrix.h5, or matrix.mtx).",
        f"{WHAT_TO_GIVE} Unpack any archives first.",
    )


def probe_matrix_error(path: Path) -> InputError:
    return InputError(
        path,
        "this matrix counts probes, not genes.",
        "Use filtered_feature_bc_matrix.h5 from the same Space Ranger run.",
    )
