"""Makes a rule's calls on the cohort, in turn, and writes what they added.

Beside its settings, a function gets whichever of these it has a parameter for: the job's threads as `n_jobs`,
a matrix by the name of its input, and a path by the name of its output.
"""

import inspect
from pathlib import Path
from pkgutil import resolve_name

from svgmrf.workflow.job import job

from svgmrf.workflow import matrices
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake):
    cohort = read_cohort(snakemake.input)
    for name, arguments in snakemake.params.job["calls"]:
        if snakemake.output.get("matrix"):
            matrices.keep(name, cohort, arguments, snakemake.output.matrix)
            continue
        function = resolve_name(f"svgmrf.{name}")
        offered = {"n_jobs": snakemake.threads}
        offered |= {own: Path(path) for own, path in snakemake.output.items() if isinstance(path, str)}
        wanted = inspect.signature(function).parameters
        for own, path in snakemake.input.items():
            if own in wanted and str(path).endswith(matrices.SUFFIX):
                offered[own] = matrices.recall(cohort, path)
        function(cohort, **arguments, **{own: offered[own] for own in offered if own in wanted})
    if snakemake.output.get("part"):
        write_results(cohort, snakemake.output)
