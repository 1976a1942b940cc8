"""What a file's name says that it holds, and which files of a folder belong to one sample."""

import re
from pathlib import Path
from typing import NamedTuple

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.text import listing

# The roles of counts that are stored as a text table of cells by genes.
DENSE_ROLES = ("merscope", "cosmx")
MATRIX_ROLES = ("h5", "mtx", *DENSE_ROLES)
MATRIX_FOLDERS = ("feature_bc_matrix", "cell_feature_matrix", "feature_cell_matrix")
_TEXT = r"\.(csv|tsv|txt)(\.gz)?"
# Vizgen's public files name the sample last, as in cell_by_gene_S1R1.csv.
_SAMPLE_LAST = r"(?P<end>[_-][^.]+)?"
# The first ending that fits gives the role. Within a role, earlier endings are preferred.
_ENDINGS = [
    (role, re.compile(rf"(?P<start>.*?){ending}", re.IGNORECASE | re.DOTALL))
    for role, ending in [
        ("probes", r"(raw_)?probe_bc_matrix\.h5"),
        ("unused", r"(molecule_info|feature_slice)\.h5"),
        ("segmented", r"feature_cell_matrix\.h5"),
        ("h5", r"(feature_bc|cell_feature)_matrix\.h5"),
        ("other_h5", r"(matrix)?\.h5"),
        ("mtx", r"(matrix)?\.mtx(\.gz)?"),
        ("barcodes", r"barcodes\.tsv(\.gz)?"),
        ("features", r"features\.tsv(\.gz)?"),
        ("features", r"genes\.tsv(\.gz)?"),
        ("merscope", rf"cell_by_gene{_SAMPLE_LAST}{_TEXT}"),
        ("cosmx", rf"exprMat_file{_TEXT}"),
        ("positions", r"(aggr_)?tissue_positions\.parquet(\.gz)?"),
        ("positions", rf"(aggr_)?tissue_positions{_TEXT}"),
        ("positions", rf"(aggr_)?tissue_positions_list{_TEXT}"),
        ("cosmx_cells", rf"metadata_file{_TEXT}"),
        ("merscope_cells", rf"cell_metadata{_SAMPLE_LAST}{_TEXT}"),
        ("outlines", r"(?<!annotated_)cell_segmentations\.geojson(\.gz)?"),
        ("outlines", r"graphclust_annotated_cell_segmentations\.geojson(\.gz)?"),
        ("cells", r"(?<![a-z])cells\.parquet(\.gz)?"),
        ("cells", r"(?<![a-z])cells\.csv(\.gz)?"),
        ("libraries", r"aggregation\.csv(\.gz)?"),
        ("scale_factors", r"scalefactors_json\.json(\.gz)?"),
        ("image", r"tissue_lowres_image\.(png|jpe?g)(\.gz)?"),
        ("image", r"tissue_hires_image\.(png|jpe?g)(\.gz)?"),
    ]
]
_START = re.compile(
    r"(?P<prefix>.*?)((?<![a-z])(?P<stage>filtered|raw))?[_.-]?"
    r"((feature_bc|cell_feature|feature_cell)(_matrix)?|spatial)?[_. -]*",
    re.IGNORECASE | re.DOTALL,
)


class NamedFile(NamedTuple):
    path: Path
    role: str
    rank: int
    prefix: str
    stage: str


def named_files(folder: Path) -> list[NamedFile]:
    """The recognised files in a folder, and in its matrix and spatial folders."""
    named = []
    for child in sorted(folder.iterdir()):
        if child.name.lower().endswith((*MATRIX_FOLDERS, "spatial")) and child.is_dir():
            named += [_name(path, child.name) for path in sorted(child.iterdir())]
        else:
            named.append(_name(child, ""))
    return [file for file in named if file is not None]


def role_of(path: Path) -> str | None:
    named = _name(path, "")
    return named and named.role


def _name(path: Path, subfolder: str) -> NamedFile | None:
    # macOS leaves a hidden ._NAME beside each file that it copies.
    if path.name.startswith("."):
        return None
    for rank, (role, ending) in enumerate(_ENDINGS):
        if found := ending.fullmatch(path.name):
            prefix, stage = _split_start(found["start"])
            prefix = (prefix + (found.groupdict().get("end") or "")).strip("_-")
            folder_prefix, folder_stage = _split_start(subfolder)
            return NamedFile(path, role, rank, prefix or folder_prefix, stage or folder_stage)
    return None


def _split_start(start: str) -> tuple[str, str]:
    found = _START.fullmatch(start)
    assert found, "every part of the pattern is optional"
    return found["prefix"].strip("_-. "), (found["stage"] or "").lower()


def matching_samples(prefix: str, samples: list[str]) -> list[str]:
    """The samples that are the prefix, or else hold it as whole words: GSM1 does not match GSM12."""
    wanted = prefix.strip("_-. ")
    words = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.IGNORECASE)
    return [wanted] if wanted in samples else [sample for sample in samples if words.search(sample)]


def files_of(sample: str, samples: set[str], files: list[NamedFile]) -> list[NamedFile]:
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
    return not first or not second or bool(matching_samples(accession[0] if accession else first, [second]))


def best_file(files: list[NamedFile], role: str) -> Path | None:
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


def triplet_part(matrix: NamedFile, files: list[NamedFile], role: str) -> Path | None:
    if matrix.role != "mtx":
        return None
    beside = [file for file in files if file.path.parent == matrix.path.parent]
    for stage in (matrix.stage, ""):
        if part := best_file([file for file in beside if file.stage == stage], role):
            return part
    raise InputError(
        matrix.path,
        f"its {role}.tsv is missing.",
        "Keep matrix.mtx, barcodes.tsv and features.tsv (or genes.tsv) together, with the same prefix.",
    )


def picture_files(
    own: list[NamedFile], elsewhere: list[Path]
) -> tuple[Path | None, Path | None, tuple[str, ...]]:
    """The scale factors and the image, from a sample's own files or else from other folders, and warnings."""
    places = [own, *(named_files(folder) for folder in elsewhere if folder.is_dir())]
    present = [[file for file in files if file.path.exists()] for files in places]
    scale_factors, image = (
        next(filter(None, (best_file(files, role) for files in present)), None)
        for role in ("scale_factors", "image")
    )
    if image is None and any(file.role == "image" for file in own):
        return scale_factors, None, ("The tissue image is a link to a missing file, so no image is drawn.",)
    if image is not None and scale_factors is None:
        return (
            None,
            None,
            ("Without scalefactors_json.json, the tissue image cannot be laid under the spots.",),
        )
    return scale_factors, image, ()
