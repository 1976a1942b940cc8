"""The parts of an output folder."""

from dataclasses import dataclass
from pathlib import Path

# Each log starts with this, which tells it from a file of the user's.
LOG_HEADER = "svgmrf log of "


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
