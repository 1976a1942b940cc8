"""The parts of an output folder, and its small JSON files, which must never be seen half written."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Each log starts with this, which tells it from a file of the user's.
LOG_HEADER = "svgmrf log of "
# The folder, under `work`, of what workflow/matrices.py keeps until a run has finished.
MATRICES = "matrices"


@dataclass(frozen=True)
class OutputFolder:
    """Rules write under `work` only. The results beside it change in one last step, `publish`."""

    root: Path

    @property
    def state(self) -> Path:
        return self.root / ".svgmrf"

    @property
    def manifest(self) -> Path:
        return self.state / "published.json"

    @property
    def work(self) -> Path:
        return self.state / "work"

    @property
    def staged(self) -> Path:
        return self.work / "staged"

    @property
    def published_marker(self) -> Path:
        return self.work / "published"

    @property
    def logs(self) -> Path:
        return self.root / "logs"


def read_state(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return {}


def write_state(state: dict[str, Any], path: Path) -> None:
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        partial.write_text(json.dumps(state, indent=1), encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
