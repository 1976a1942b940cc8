"""Messages for files and folders that look like a section, but are not one."""

from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.sections.file_roles import MATRIX_ROLES, NamedFile
from svgmrf.inputs.typed.text import listing

WHAT_TO_GIVE = "Give a Space Ranger or Xenium output folder, a folder of GEO files, or an .h5ad."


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
