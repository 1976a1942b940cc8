"""What the end of a file's name says that it holds, and what its start says about the sample."""

import re
from pathlib import Path
from typing import NamedTuple

MATRIX_ROLES = ("h5", "mtx")
MATRIX_FOLDERS = ("feature_bc_matrix", "cell_feature_matrix")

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
        ("positions", r"tissue_positions\.parquet(\.gz)?"),
        ("positions", r"tissue_positions\.(csv|tsv|txt)(\.gz)?"),
        ("positions", r"tissue_positions_list\.(csv|tsv|txt)(\.gz)?"),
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
    r"((feature_bc|cell_feature)(_matrix)?|spatial)?[_. -]*",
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


def _name(path: Path, subfolder: str) -> NamedFile | None:
    # macOS leaves a hidden ._NAME beside each file that it copies.
    if path.name.startswith("."):
        return None
    for rank, (role, ending) in enumerate(_ENDINGS):
        if found := ending.fullmatch(path.name):
            prefix, stage = _split_start(found["start"])
            folder_prefix, folder_stage = _split_start(subfolder)
            return NamedFile(path, role, rank, prefix or folder_prefix, stage or folder_stage)
    return None


def _split_start(start: str) -> tuple[str, str]:
    found = _START.fullmatch(start)
    assert found, "every part of the pattern is optional"
    return found["prefix"].strip("_-. "), (found["stage"] or "").lower()
