"""A million cells in MERSCOPE's and CosMx's dense CSV, through `sv.read`: seconds and peak memory.

Run as `python -m benchmarks.readers`. Each case writes about 2 GB to the temporary folder.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import markdown_table

_TARGET_GB = 4
# Genes in the panel, and the mean counts of a cell: about what the instruments give on tumours.
_PANELS = {"merscope": (500, 300), "cosmx": (1_000, 250)}
_CELLS_PER_FIELD = 2_000
_CELL_SPACING_UM = 12
_READ = """
import json, resource, sys, time
import svgmrf as sv
start = time.perf_counter()
adata = sv.read(sys.argv[1])
seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
totals = [adata.n_obs, int(adata.X.nnz), int(adata.obs["total_counts"].sum())]
print(json.dumps([seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, *totals]))
"""


def write_run(folder: Path, platform: str, fields: int, seed: int) -> int:
    """Returns the genes' total count. Every field has the same counts, which spares formatting them again."""
    rng = np.random.default_rng(seed)
    n_genes, depth = _PANELS[platform]
    shares = rng.lognormal(0, 1.5, n_genes)
    counts = rng.poisson(depth * shares / shares.sum(), (_CELLS_PER_FIELD, n_genes))
    # Segmentation leaves some empty cells, so QC has to copy the rest.
    counts[::100] = 0
    rows = [",".join(map(str, row)) + ",1\n" for row in counts.tolist()]
    field, cell = (own + 1 for own in np.divmod(np.arange(fields * _CELLS_PER_FIELD), _CELLS_PER_FIELD))
    corners = np.column_stack(np.divmod(field - 1, int(np.ceil(fields**0.5))))
    x, y = ((corners + rng.random(corners.shape)) * _CELL_SPACING_UM * _CELLS_PER_FIELD**0.5).T
    if platform == "merscope":
        names, heading, control = ("cell_by_gene.csv", "cell_metadata.csv"), "cell", "Blank-1"
        ids = [str(10**18 + number) for number in range(len(cell))]
        table = pd.DataFrame({"EntityID": ids, "fov": field, "volume": 300, "center_x": x, "center_y": y})
    else:
        names, heading, control = ("a_exprMat_file.csv", "a_metadata_file.csv"), "fov,cell_ID", "Negative1"
        ids = [f"{own},{number}" for own, number in zip(field, cell, strict=True)]
        places = {"CenterX_global_px": x / 0.12028, "CenterY_global_px": y / 0.12028}
        stains = {f"Mean.Stain{number}": rng.integers(0, 9_000, len(cell)) for number in range(20)}
        table = pd.DataFrame({"fov": field, "cell_ID": cell, "Area": 5_000, **places, **stains})
    with (folder / names[0]).open("w") as file:
        file.write(",".join([heading, *(f"GENE{number}" for number in range(n_genes)), control]) + "\n")
        file.writelines(f"{name},{rows[row % _CELLS_PER_FIELD]}" for row, name in enumerate(ids))
    table.round(3).to_csv(folder / names[1], index=False)
    return fields * int(counts.sum())


def measure(platform: str, cells: int, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        written = write_run(Path(folder), platform, max(cells // _CELLS_PER_FIELD, 1), seed)
        size = sum(path.stat().st_size for path in Path(folder).iterdir())
        printed = subprocess.run([sys.executable, "-c", _READ, folder], stdout=subprocess.PIPE, check=True)
    seconds, peak, kept, nonzeros, total = json.loads(printed.stdout)
    return {
        "platform": platform,
        "cells": kept,
        "genes": _PANELS[platform][0],
        "non-zero counts": nonzeros,
        "files (GB)": size / 1e9,
        "total is right": total == written,
        "seconds": seconds,
        "peak (GB)": peak,
        "target (GB)": f"under {_TARGET_GB}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=list(_PANELS), default=list(_PANELS))
    parser.add_argument("--cells", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1_000)
    arguments = parser.parse_args()
    print(markdown_table([measure(case, arguments.cells, arguments.seed) for case in arguments.cases]))


if __name__ == "__main__":
    main()
