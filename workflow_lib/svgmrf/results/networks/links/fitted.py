"""The links of the regions' networks, from the tables of their tests."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from svgmrf.results.networks.estimates import Estimates, Measured
from svgmrf.results.networks.fusion import choose_fusion
from svgmrf.results.networks.links import PAIR

# A link's error is already that of the cautious reading, and allows for few tiles.
_DEGREES = 30


def link_estimates(tables: Mapping[str, pd.DataFrame], regions: Sequence[str], alpha: float) -> Estimates:
    """Of the pairs that any test finds linked, each as it would be without counting noise."""
    called = [
        tables[name].loc[tables[name]["adjusted_p"] < alpha, PAIR]
        for name in ("links", "region_links", "differential_links")
    ]
    pairs = pd.concat(called).drop_duplicates().sort_values(PAIR)
    measured = []
    for region in regions if len(pairs) else ():
        own, coverage = (
            tables[name][tables[name]["region"] == region] for name in ("region_links", "link_coverage")
        )
        own, reliability = pairs.merge(own, how="left"), coverage.set_index("programme")["reliability"]
        first, second = (reliability.reindex(own[end]).to_numpy(float) for end in PAIR)
        value, error = own[["partial", "standard_error"]].to_numpy(float).T / np.sqrt(first * second).clip(
            1e-9
        )
        measured.append(Measured.from_errors(value, error, np.full(len(own), _DEGREES)))
    return Estimates.of(pairs.to_numpy(), regions, measured)


def with_fit(
    tables: Mapping[str, pd.DataFrame],
    regions: Sequence[str],
    weights: np.ndarray,
    *,
    alpha: float,
    q: int,
    gamma: float | None,
) -> dict[str, pd.DataFrame]:
    """`tables` with `link_fits`, and with each region's links' `fitted`: their weight in its network."""
    estimates = link_estimates(tables, regions, alpha)
    fusion, tried = choose_fusion("link", estimates, weights, q=q, gamma=gamma)
    fitted = pd.DataFrame(estimates.ends.repeat(len(regions), axis=0), columns=PAIR).assign(
        region=np.tile(np.array(regions, object), len(estimates)), fitted=fusion.fit(estimates).ravel()
    )
    by_region = tables["region_links"].merge(fitted, how="left").fillna({"fitted": 0.0})
    best = tried.sort_values(["chosen", "explained"], ascending=False).drop_duplicates("fit").sort_index()
    fits = best.drop(columns="edges").assign(nu=np.nan)[: None if len(estimates) else 0]
    return {**tables, "region_links": by_region, "link_fits": fits}
