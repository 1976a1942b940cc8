"""The demo's simulated sections, kept inside its output folder so that a repeat redoes nothing."""

import shutil
from pathlib import Path

from svgmrf.demo import tissue
from svgmrf.workflow.fingerprints import code_digest
from svgmrf.workflow.layout import OutputFolder, read_state, write_state
from svgmrf.workflow.locks import claim

# With fewer, the reader warns that this may be a gene panel.
_GENES = 1000
_PROGRAMMES = 4


def demo_tissue(folder: OutputFolder) -> tuple[list[Path], Path]:
    """The sections, and the folder of the planted truth."""
    home, digest = folder.state / "simulated", code_digest(draws=False)
    folder.state.mkdir(parents=True, exist_ok=True)
    claim(folder)
    written = read_state(home / "written.json")
    if written.get("code") != digest:
        shutil.rmtree(home, ignore_errors=True)
        home.mkdir()
        paths = tissue.write_tissue(
            home, genes=_GENES, programmes=_PROGRAMMES, links=True, gradient=True
        ).section_paths
        written = {"code": digest, "sections": [path.name for path in paths]}
        write_state(written, home / "written.json")
    return [home / name for name in written["sections"]], home
