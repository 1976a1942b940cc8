"""The half of `patients` that reads the counts. It knows neither patients nor conditions."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.stages.patients.summaries import summarise_sections
from svgmrf.stages.programmes.search import find_programmes
from svgmrf.tl._scores import chosen_counts


def section_summaries(adata: AnnData, source: dict[str, Any], *, key: str | None = None, seed: int) -> str:
    """`source` has `groupby`, `mask_var` and `min_spots`, for where there are no programmes to say them.

    Returns the key of its record.
    """
    # Programmes that were sought but no longer fit must not pass for none.
    known = {name: records.lookup(adata, name, key) for name in ("programmes", "coupled_pairs")}
    earlier = known["programmes"] or known["coupled_pairs"]
    key = earlier.key if earlier else key or "programmes"
    step = Step(adata, "section_summaries", key, "programmes")
    programmes = step.need("programmes", key) if known["programmes"] else None
    coupled = (
        step.may_use("coupled_pairs", key) if programmes or not earlier else step.need("coupled_pairs", key)
    )
    pairs = coupled.table("coupled_pairs")[["gene_a", "gene_b"]].to_numpy() if coupled else np.empty((0, 2))
    source = programmes.state if programmes else source

    spots = step.spots(source["groupby"], source["min_spots"])
    regions = pd.Series(spots.regions, spots.rows).reindex(range(adata.n_obs))
    loadings, members = pd.DataFrame(), {}
    if programmes:
        columns = step.genes(source["mask_var"])
        genes = step.cohort.var["gene"].to_numpy(str)[columns]
        loadings = programmes.slot(adata, "loadings").iloc[columns].set_axis(genes)[source["firm"]]
        members = (
            programmes.table("programme_genes").groupby("programme", sort=False)["gene"].agg(list).to_dict()
        )
    elif len(pairs):
        counts, names = chosen_counts(step, source)
        found = find_programmes(noise_aware_scores(counts), names.tolist(), seed=seed)
        loadings = found.loadings[found.firm]
    # The pairs may have been sought among other genes than the programmes.
    loadings = loadings.reindex(list(dict.fromkeys([*loadings.index, *pairs.ravel()])), fill_value=0)
    step.add_table(
        "summaries", summarise_sections(step.cohort, regions, loadings, members, [*map(tuple, pairs)])
    )
    step.finish()
    return key
