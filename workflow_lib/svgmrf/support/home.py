"""Where the Snakefile, rules, scripts and config lie: inside a wheel, or at the top of a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
WORKFLOW_HOME = PACKAGE / "bundled" if (PACKAGE / "bundled" / "Snakefile").is_file() else PACKAGE.parents[1]
