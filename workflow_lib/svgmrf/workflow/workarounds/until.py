"""A job that `--until` names releases none of the jobs that wait for it. So where one named rule needs
another, as in `--until regions enrich`, Snakemake stops half way and says "Out of jobs".

The names are needed only to choose the targets, after which all that they do not need is dropped. So they are
forgotten then. A checkpoint would need them again, but this workflow has none.
"""

from functools import cache
from typing import Any


@cache
def allow_chained_targets() -> None:
    from snakemake.dag import DAG

    choose_targets = DAG.set_until_jobs

    def choose_and_forget(dag: Any) -> None:
        choose_targets(dag)
        dag.untilrules.clear()
        dag.untilfiles.clear()

    DAG.set_until_jobs = choose_and_forget
