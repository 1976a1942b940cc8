"""Finds the files of a section by their names. It loads no third-party package: every job imports it."""

import re
from dataclasses import dataclass
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.files import reading
from svgmrf.inputs.sections.aggr import library_names
from svgmrf.inputs.sections.file_roles import MATRIX_FOLDERS, MATRIX_ROLES, NamedFile, named_files
from svgmrf.inputs.sections.not_sections import (
    WHAT_TO_GIVE,
    no_matrix_error,
    no_positions_error,
    refuse_segmented,
)
from svgmrf.inputs.sections.not_sections import probe_matrix_error as probe_matrix_error
from svgmrf.inputs.sections.sample_files import (
    best_file,
    files_of,
    matching_samples,
    picture_files,
    triplet_part,
)
from svgmrf.inputs.typed.text import listing

# The `section_key` that says not to split a file.
ONE_SECTION = "none"
_BIN_FOLDER = re.compile(r"square_(\d+)um")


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
