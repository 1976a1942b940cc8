"""`sv.save_programmes`: what a study knows of its programmes, as the rows of a programme file."""

from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData
from threadpoolctl import threadpool_limits

from svgmrf.annotated import records
from svgmrf.annotated.cohort import cohort_facts
from svgmrf.annotated.step import Step
from svgmrf.errors import InputError
from svgmrf.results.carried.coherence import Tissue
from svgmrf.results.carried.judgement import home_columns
from svgmrf.results.carried.programme_file import programme_rows, write_programmes
from svgmrf.results.gene_lists import species_of
from svgmrf.results.programmes.members import MOST_MEMBERS
from svgmrf.results.programmes.stored import stored_programmes


def save_programmes(adata: AnnData, path: str | Path, *, key: str | None = None) -> None:
    """Write the programmes to a text file, for a supplement or to carry them to another study.

    The file has a row for each member, with its loading and with the programme's label and coherence. It
    says nothing of any spot or patient.

    Parameters
    ----------
    adata
        An AnnData on which `sv.tl.programmes` has run, or one from `sv.load`. It is not changed.
    path
        The file to write, such as `mine.tsv`.
    key
        The `key_added` of the programmes. By default, the last one used.

    Returns
    -------
    Nothing. `sv.tl.carry` and the setting `programmes.carry` read the file, and so does R's `read.delim`.

    Examples
    --------
    >>> sv.save_programmes(adata, "mine.tsv")
    >>> sv.tl.carry(other, "mine.tsv")
    """
    if not hasattr(adata, "obsm"):
        raise InputError("adata", f"it is a {type(adata).__name__}.", "Give the AnnData, and then the file.")
    write_programmes(own_programmes(adata, key), Path(path).expanduser())


@threadpool_limits.wrap(limits=1)
def own_programmes(adata: AnnData, key: str | None = None) -> pd.DataFrame:
    step, record = Step.after(adata, "save_programmes", "programmes", key)
    # Beyond these, the long lists of an earlier release hold marginal genes that other tissue does not give.
    members = record.table("programme_genes").groupby("programme", sort=False).head(MOST_MEMBERS)
    members = members.sort_values("programme", kind="stable", ignore_index=True)
    if members.empty:
        return programme_rows(members)
    cohort, stored = step.cohort, stored_programmes(step, record)
    places = pd.Index(cohort.var["gene"].astype(str)).get_indexer(members["gene"])
    if (places < 0).any():
        raise record.outdated("some of the programmes' members have been removed from its genes")
    columns, places = np.unique(places, return_inverse=True)
    by_name = {str(name): places[rows] for name, rows in members.groupby("programme").indices.items()}
    home = home_columns(Tissue(stored.counts(columns), by_name), list(by_name))
    home["map_weight"] = [
        stored.weights[name][gene] for name, gene in members[["programme", "gene"]].to_numpy()
    ]
    described = records.current(adata, "programme_terms", record.key)
    summary = described.table("programmes") if described else record.table("summary")
    about = summary.set_index("programme").reindex(index=members["programme"], columns=["label", "stability"])
    table = pd.concat([members[["programme", "gene", "loading"]], home, about.reset_index(drop=True)], axis=1)
    species = records.remembered(adata, "settings").get("species", "auto")
    return programme_rows(
        table.assign(
            gene_id=cohort.var_names[columns[places]],
            species=species_of(step, species),
            measured_in="cells" if cohort_facts(adata)["single_cells"] else "spots",
        )
    )
