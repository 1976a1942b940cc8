"""Public 10x Genomics data sets, downloaded by squidpy."""

import difflib
import hashlib
import sys
from pathlib import Path
from typing import get_args

from svgmrf.errors import InputError
from svgmrf.inputs.core.locate import SectionSource, locate
from svgmrf.inputs.user_files.text import listing
from svgmrf.support import extras

_HOST = "exampledata.scverse.org"
_DOWNLOADS = ("filtered_feature_bc_matrix.h5", "spatial.tar.gz")


def check_dataset(dataset: str) -> None:
    """squidpy's own check lets through the ids of its images and of other platforms."""
    squidpy = extras.load("squidpy", f"dataset {dataset}")
    known = get_args(sys.modules[squidpy.datasets.visium.__module__].VisiumDatasets)
    if dataset not in known:
        raise InputError(
            f"dataset {dataset}",
            "squidpy knows no such Visium data set.",
            f"Use one of {listing(difflib.get_close_matches(dataset, known) or known, most=50)}.",
        )


def fetch_dataset(dataset: str, folder: str | Path) -> Path:
    """The data set's Space Ranger folder, `folder/dataset`. Files that are already there are used."""
    check_dataset(dataset)
    setting, target = f"dataset {dataset}", Path(folder) / dataset
    try:
        extras.load("squidpy", setting).datasets.visium(dataset, base_dir=Path(folder))
    except Exception as error:
        # The network, the archive and squidpy's own reader each fail in their own way.
        raise InputError(
            setting,
            f"it could not be downloaded and unpacked ({_causes(error)}).",
            f"Check that {_HOST} can be reached, and delete {target} if it holds a partial download. Or "
            "download the filtered matrix and spatial/ from 10x Genomics, and give their folder as `path`.",
        ) from error
    locate(SectionSource(target))
    return target


def downloaded_files(folder: Path) -> dict[str, str]:
    """The SHA-256 of each file that was fetched, by its name."""
    checksums = {}
    for path in filter(Path.is_file, (folder / name for name in _DOWNLOADS)):
        with path.open("rb") as file:
            checksums[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    return checksums


def _causes(error: BaseException) -> str:
    if isinstance(error, BaseExceptionGroup):
        return f"{error.message}: {'; '.join(dict.fromkeys(map(_causes, error.exceptions)))}"
    return " ".join(str(error).split())[:400] or type(error).__name__
