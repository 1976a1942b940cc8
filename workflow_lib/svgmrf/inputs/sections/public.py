"""Public 10x Genomics data sets, downloaded by squidpy."""

import difflib
import re
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.sections.locate import SectionSource, locate
from svgmrf.inputs.typed.text import listing
from svgmrf.support import extras


def fetch_dataset(dataset: str, folder: str | Path) -> Path:
    """The data set's Space Ranger folder, `folder/dataset`. Files that are already there are used."""
    setting = f"dataset {dataset}"
    squidpy = extras.load("squidpy", setting)
    target = Path(folder) / dataset
    try:
        squidpy.datasets.visium(dataset, base_dir=Path(folder))
    except Exception as error:
        # The network, the archive and squidpy's own reader each fail in their own way.
        if str(error).startswith("Unknown Visium sample"):
            known = re.findall(r"'([\w.-]+)'", str(error).partition("Available samples")[2])
            close = difflib.get_close_matches(dataset, known)
            raise InputError(
                setting, "squidpy knows no such data set.", f"Use one of {listing(close or known, most=50)}."
            ) from error
        raise InputError(
            setting,
            f"it could not be downloaded and unpacked ({error}).",
            f"Check the network, and delete {target} if it holds a partial download. Or download the "
            "filtered matrix and spatial/ from 10x Genomics yourself, and give their folder as `path`.",
        ) from error
    locate(SectionSource(target))
    return target
