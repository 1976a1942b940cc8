"""What figures and text say of programmes and coupled pairs."""

from collections import Counter

import numpy as np
import pandas as pd

from svgmrf.report.results import Results
from svgmrf.tables.edges import PAIR

# A programme is said to be high in a region only if it is this much above the tissue's mean (log2).
RAISED = 0.2
_PAIRS_OF_A_GENE = 2


def programme_label(results: Results, programme: str) -> str:
    names = results.programmes["name"]
    return f"{programme} {names[programme]}" if programme in names else programme


def programme_calls(results: Results) -> pd.DataFrame:
    """Differences in strength that pass the test, with the region of the greater strength as `stronger`.

    Those of stable programmes come first, and then the surest.
    """
    tests = results.table("differential_programmes")
    calls = tests[tests["adjusted_p"] < results.config["programmes"]["alpha"]]
    a_leads = calls["log2_ratio"] > 0
    calls = calls.assign(
        stronger=calls["region_a"].where(a_leads, calls["region_b"]),
        weaker=calls["region_b"].where(a_leads, calls["region_a"]),
        fold=(2 ** calls["log2_ratio"].abs()).where(
            calls[["strength_a", "strength_b"]].min(axis=1) > 0, np.inf
        ),
        unstable=~calls["programme"].map(results.programmes["stable"]).astype(bool),
    )
    return calls.sort_values(["unstable", "p"], kind="stable")


def varied_calls(calls: pd.DataFrame, n: int) -> pd.DataFrame:
    """One call each of `n` programmes. Regions take turns, or the most mixed one would fill the list."""
    own = calls.drop_duplicates(["programme", "stronger"])
    kept: list[int] = []
    turns: Counter[str] = Counter()
    while len(kept) < n and len(own):
        first = np.lexsort([own["stronger"].map(turns), own["unstable"]])[0]
        kept.append(own.index[first])
        turns[own["stronger"].iloc[first]] += 1
        own = own[own["programme"] != own["programme"].iloc[first]]
    return calls.loc[kept]


def highest_levels(results: Results) -> pd.DataFrame:
    """By programme: the region where it is highest, and its `level` there."""
    levels = results.table("programmes_by_region").dropna(subset="level")
    ordered = levels.sort_values("level", ascending=False, kind="stable")
    return ordered.drop_duplicates("programme").set_index("programme")


def direct_pairs(results: Results) -> pd.DataFrame:
    """Each pair that is a direct edge, with the number of `regions` where it is. The most regions first."""
    direct = results.edges[results.edges["direct"]]
    direct = direct.assign(regions=direct.groupby(PAIR)["region"].transform("size")).drop_duplicates(PAIR)
    return direct.sort_values(["fragile", "regions"], ascending=[True, False], kind="stable")


def coupled_pairs(results: Results) -> pd.DataFrame:
    """Surest first, with the number of regions in which each is also a direct edge."""
    pairs = results.table("coupled_pairs").sort_values("p", kind="stable")
    pairs = pairs.merge(direct_pairs(results)[[*PAIR, "regions"]], on=PAIR, how="left")
    return pairs.assign(direct_in=pairs.pop("regions").fillna(0).astype(int))


def varied_pairs(pairs: pd.DataFrame, n: int) -> pd.DataFrame:
    """The first `n`, passing over genes that have had their turn, so that one family cannot fill a list."""
    seen: Counter[str] = Counter()
    kept = []
    for number, genes in enumerate(zip(pairs["gene_a"], pairs["gene_b"], strict=True)):
        if max(seen[gene] for gene in genes) < _PAIRS_OF_A_GENE:
            seen.update(genes)
            kept.append(number)
        if len(kept) == n:
            break
    return pairs.iloc[kept]
