"""`sv.tl.states`."""

from itertools import combinations

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import special

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.results.comparison.states import TABLES
from svgmrf.results.comparison.states.makeup import ABSENT, FEWEST_SPOTS, beyond_margin, difference
from svgmrf.results.comparison.states.own_genes import OwnGenes, own_genes
from svgmrf.results.programmes.stored import stored_programmes
from svgmrf.tissue.spots import display_order

_COLUMNS = list(TABLES[0].columns)


@tool
def states(
    adata: AnnData, *, alpha: float = setting("states.alpha"), key: str | None = None, copy: bool = False
) -> AnnData | None:
    """For the same amount of a programme, test which of its genes one region expresses more than another.

    It builds on `sv.tl.programmes`, and compares the regions within which they were found.

    Returns
    -------
    Adds the table of `sv.get.states`.

    Examples
    --------
    >>> sv.tl.programmes(adata)
    >>> sv.tl.states(adata)
    >>> sv.get.states(adata).query("adjusted_p < 0.05")
    """
    step, record = Step.after(adata, "states", "programmes", key)
    is_divided = adata.obs[record.state["groupby"]].nunique() > 1
    own = own_genes(stored_programmes(step, record)) if is_divided else None
    table, warnings = compare_regions(own) if own else (pd.DataFrame(columns=_COLUMNS), [])
    step.add_table("states", table)
    step.finish(warnings, differing_states=int((table["adjusted_p"] < alpha).sum()))
    return None


def compare_regions(own: OwnGenes) -> tuple[pd.DataFrame, list[str]]:
    """Regions are compared within each block, so that no difference between patients passes for theirs."""
    spots = own.spots
    parts = pd.DataFrame({"region": spots.region, "block": spots.block}).groupby(["region", "block"]).indices
    parts = {place: rows for place, rows in parts.items() if len(rows) >= FEWEST_SPOTS}
    number = np.full((len(spots.region_names), np.max(spots.block) + 1), -1)
    for at, place in enumerate(parts):
        number[place] = at
    makeup, by_region = own.makeup([*parts.values()]), dict(zip(spots.region_names, number, strict=True))
    tables, apart = [], 0
    for a, b in combinations(display_order(by_region), 2):
        shared = (by_region[a] >= 0) & (by_region[b] >= 0)
        if not shared.any():
            apart += 1
            continue
        first, second = makeup[by_region[a][shared]], makeup[by_region[b][shared]]
        weights = first.counts * second.counts / np.maximum(first.counts + second.counts, 1e-9)
        found = own.names.join(difference(first.pooled(weights), second.pooled(weights), own.programme))
        tables.append(found[own.tested & (found["untested"] != ABSENT)].assign(region_a=a, region_b=b))
    warning = (
        f"States are not compared in {apart} of the pairs of regions, "
        f"since no section has {FEWEST_SPOTS} spots of both."
    )
    return _tested(pd.concat(tables)) if tables else pd.DataFrame(columns=_COLUMNS), [warning] * bool(apart)


def _tested(table: pd.DataFrame) -> pd.DataFrame:
    ratio, error, degrees = (table[name].to_numpy() for name in ("log2_ratio", "standard_error", "degrees"))
    p = np.where(table["untested"] == "", beyond_margin(ratio, error, degrees), np.nan)
    reach = special.stdtrit(degrees, 0.975) * error
    # The guards favour rows that differ, so those that fail one count as tests too.
    table = table.assign(low=ratio - reach, high=ratio + reach, p=p, adjusted_p=adjusted_p(p, len(p)))
    return table.sort_values("p", kind="stable")[_COLUMNS]
