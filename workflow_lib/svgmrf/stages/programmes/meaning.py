"""What each programme may be: its best term, and the cell type that it follows."""

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.tissue.counts import row_chunks

_TERM_RATE = 0.05
_LEAST_CORRELATION = 0.3
_RAREST_MEMBERS = 0.05


def eligible_genes(cohort: AnnData, members: pd.Series) -> np.ndarray:
    """A mask of the background for terms: the members, and all genes with counts enough to have been one.

    The spatial genes alone would not do, since a gene is often spatial because it is in a programme.
    """
    totals = np.sum(
        [np.bincount(part.indices, part.data, cohort.n_vars) for _, part in row_chunks(cohort)], axis=0
    )
    is_member = cohort.var["gene"].isin(members).to_numpy()
    return is_member | (totals >= np.quantile(totals[is_member], _RAREST_MEMBERS))


def notable_terms(tested: pd.DataFrame) -> pd.DataFrame:
    """From the table of `enrich`, run with programmes for regions: the terms worth a look."""
    terms = tested.rename(columns={"region": "programme", "n_hubs": "n_genes"})
    return terms[terms["p"] < _TERM_RATE].reset_index(drop=True)


def with_best_terms(summary: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    best = (
        terms[terms["adjusted_p"] < _TERM_RATE].sort_values("p", kind="stable").drop_duplicates("programme")
    )
    best = best.set_index("programme").reindex(summary["programme"]).set_axis(summary.index)
    return summary.assign(
        term=best["term"].fillna(""), term_id=best["term_id"].fillna(""), term_adjusted_p=best["adjusted_p"]
    )


def with_cell_types(summary: pd.DataFrame, scores: pd.DataFrame, proportions: pd.DataFrame) -> pd.DataFrame:
    """Both frames have the same spots, with NaN for no value. `proportions` may have no column."""
    varying = proportions.loc[:, proportions.std() > 0]
    types, correlations = [], []
    for programme in summary["programme"]:
        own = varying.corrwith(scores[programme]).astype(float)
        follows = own.max() >= _LEAST_CORRELATION
        types.append(str(own.idxmax()) if follows else "")
        correlations.append(own.max() if follows else float("nan"))
    return summary.assign(cell_type=types, cell_type_correlation=correlations)
