import numpy as np
import pytest
from scipy import stats

import svgmrf as sv
from svgmrf.demo.mixture import counted_cohort, planted_layout, smooth_fields

FAINT, COMMON = slice(20), slice(20, 24)


@pytest.fixture(scope="module")
def tissue():
    """20 faint members are four times higher in region 2. Four ribosomal genes follow them weakly."""
    rng = np.random.default_rng(0)
    positions, region = planted_layout(1200, 2)
    activity = smooth_fields(positions, 1, rng, reach=80)
    log_rates = np.log(np.r_[[0.06] * 20, [60] * 4, [4] * 126]) + rng.normal(0, 0.15, (2400, 150))
    log_rates[:, FAINT] += activity + np.log(4) * region[:, None]
    log_rates[:, COMMON] += 0.2 * activity
    adata = counted_cohort(log_rates + rng.normal(0, 0.8, (2400, 1)), positions, region, rng)
    adata.var["selected"] = True
    names = [*adata.var_names[FAINT], "RPL3", "RPL4", "RPS6", "RPS8", *adata.var_names[24:]]
    adata.var_names, adata.var["gene"], adata.var["symbol"] = names, names, names
    sv.tl.programmes(adata, terms=False, pairs=False, unit_um=1)
    return adata, activity[:, 0], region


def test_abundant_followers_rule_neither_level_nor_name_nor_flag(tissue):
    adata, activity, region = tissue
    level = sv.get.programmes_by_region(adata).query("programme == 'P1'")["level"].to_numpy()
    planted = 2 + np.log2(np.exp(activity[region == 1]).mean() / np.exp(activity[region == 0]).mean())
    assert level[1] - level[0] == pytest.approx(planted, abs=0.4)
    summary = sv.get.programmes(adata).iloc[0]
    assert "RP" not in summary["name"]
    assert summary["flag"] == ""
    assert sv.get.programme_genes(adata).groupby("programme")["weight"].sum().iloc[0] == pytest.approx(1)


def test_a_sparse_programme_s_map_follows_the_programme_and_not_depth(tissue):
    adata, activity, region = tissue
    scores, low = adata.obsm["programmes"]["P1"].to_numpy(), region == 0
    assert stats.spearmanr(scores[low], activity[low])[0] > 0.5
    assert abs(stats.spearmanr(scores[low], adata.X[low, 24:].sum(axis=1).A1)[0]) < 0.15
