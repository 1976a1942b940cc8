"""Finds the files of a section by their names. It loads no third-party package: every job imports it."""

import re
from dataclasses import dataclass
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.files import reading
from svgmrf.inputs.sections.file_roles import MATRIX_ROLES, NamedFile, named_files
from svgmrf.inputs.typed.text import listing

_BIN_FOLDER = re.compile(r"square_(\d+)um")
_WHAT_TO_GIVE = "Give a Space Ranger run folder, its outs/, a folder of GEO files, or an .h5ad."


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

    def paths(self) -> list[Path]:
        """Every file that the reader uses."""
        files = (self.matrix, self.barcodes, self.features, self.positions, self.scale_factors, self.image)
        return [path for path in files if path is not None]


def locate(source: SectionSource) -> SectionFiles:
    path = Path(source.path)
    with reading(path, "a section"):
        if not path.exists():
            raise InputError(path, "there is no such file or folder.", f"Check the path. {_WHAT_TO_GIVE}")
        if path.suffix.lower() == ".h5ad" and path.is_file():
            return SectionFiles(path, bin_um=source.bin_um)
        return _locate_in_folder(path, source)


def _locate_in_folder(path: Path, source: SectionSource) -> SectionFiles:
    folder = _output_folder(path, source.bin_um)
    files = named_files(folder)
    matrix = _choose_matrix(path, folder, files, source.prefix)
    samples = {file.prefix for file in files if file.role in MATRIX_ROLES} | {matrix.prefix}
    own = _files_of(matrix.prefix, samples, files)
    positions = _best(own, "positions")
    if positions is None:
        raise InputError(
            folder,
            f"there are no spot positions for {matrix.path.name}.",
            "Put its tissue_positions.csv (or tissue_positions_list.csv, or .parquet) in spatial/, or beside "
            "the matrix with the same prefix. Unpack spatial.tar.gz if you have one.",
        )
    scale_factors = _best(own, "scale_factors")
    binned = _BIN_FOLDER.fullmatch(folder.resolve().name)
    if binned and source.bin_um not in (None, int(binned[1])):
        raise InputError(
            folder, f"these are not bins of {source.bin_um} µm.", "Correct `bin_um` or the path."
        )
    return SectionFiles(
        matrix.path,
        barcodes=_triplet_part(matrix, own, "barcodes"),
        features=_triplet_part(matrix, own, "features"),
        positions=positions,
        scale_factors=scale_factors,
        # Without its scale, an image cannot be laid under the spots.
        image=_best(own, "image") if scale_factors else None,
        stage=matrix.stage,
        bin_um=int(binned[1]) if binned else source.bin_um,
    )


def _output_folder(path: Path, bin_um: int | None) -> Path:
    """The folder that holds the matrix and spatial/, from a path above or inside it."""
    folder = path.parent if path.is_file() else path
    if folder.name.lower().endswith("feature_bc_matrix") and not (folder / "spatial").is_dir():
        inside = {file.role for file in named_files(folder)}
        return folder if "positions" in inside else folder.parent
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
        raise _no_matrix(path, folder, files)
    samples = sorted({file.prefix for file in matrices})
    chosen = samples if prefix is None else _matching(prefix, samples)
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


def _matching(prefix: str, samples: list[str]) -> list[str]:
    """The samples that are the prefix, or else hold it as whole words: GSM1 does not match GSM12."""
    wanted = prefix.strip("_-. ")
    words = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.IGNORECASE)
    return [wanted] if wanted in samples else [sample for sample in samples if words.search(sample)]


def _files_of(sample: str, samples: set[str], files: list[NamedFile]) -> list[NamedFile]:
    """A sample's files: those with its prefix, then those that can belong to no other sample."""
    exact = [file for file in files if file.prefix == sample]
    found = {file.role for file in exact}
    return exact + [
        file
        for file in files
        if file.role not in found and {other for other in samples if _related(file.prefix, other)} == {sample}
    ]


def _related(first: str, second: str) -> bool:
    accession = re.match(r"GSM\d+", first)
    return not first or not second or bool(_matching(accession[0] if accession else first, [second]))


def _best(files: list[NamedFile], role: str) -> Path | None:
    candidates = sorted(
        (file for file in files if file.role == role), key=lambda file: (file.rank, file.path)
    )
    if len({file.prefix for file in candidates}) > 1:
        raise InputError(
            candidates[0].path.parent,
            f"several files could be this section's: {listing(file.path.name for file in candidates)}.",
            "Give the right one the same prefix as the matrix.",
        )
    return candidates[0].path if candidates else None


def _triplet_part(matrix: NamedFile, files: list[NamedFile], role: str) -> Path | None:
    if matrix.role != "mtx":
        return None
    beside = [file for file in files if file.path.parent == matrix.path.parent]
    for stage in (matrix.stage, ""):
        if part := _best([file for file in beside if file.stage == stage], role):
            return part
    raise InputError(
        matrix.path,
        f"its {role}.tsv is missing.",
        "Keep matrix.mtx, barcodes.tsv and features.tsv (or genes.tsv) together, with the same prefix.",
    )


def _no_matrix(path: Path, folder: Path, files: list[NamedFile]) -> InputError:
    for file in files:
        if file.role == "probes" and (path.is_dir() or file.path == path):
            return probe_matrix_error(file.path)
    if path.is_file():
        return InputError(path, "this is not an .h5ad, .h5 or matrix.mtx file.", _WHAT_TO_GIVE)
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
        f"{_WHAT_TO_GIVE} Unpack any archives first.",
    )


def probe_matrix_error(path: Path) -> InputError:
    return InputError(
        path,
        "this matrix counts probes, not genes.",
        "Use filtered_feature_bc_matrix.h5 from the same Space Ranger run.",
    )
