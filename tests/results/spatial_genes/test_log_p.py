import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from svgmrf.results.spatial_genes.patterns import adjust_benjamini_yekutieli, combine_cauchy, combine_fisher

p_values = st.lists(st.floats(1e-12, 0.999), min_size=1, max_size=12).map(np.array)


@given(p_values)
def test_rules_equal_scipy(p):
    log_p = np.log(p)
    assert np.exp(combine_cauchy(log_p[None])) == pytest.approx(
        stats.cauchy.sf(stats.cauchy.isf(p).mean()), rel=1e-6, abs=0
    )
    assert np.exp(combine_fisher(log_p[None])) == pytest.approx(
        stats.combine_pvalues(p).pvalue, rel=1e-6, abs=0
    )
    by = stats.false_discovery_control(p, method="by")
    assert np.exp(adjust_benjamini_yekutieli(log_p)) == pytest.approx(by, rel=1e-9, abs=0)


@pytest.mark.parametrize("best", [-99.0, -101.0, -5000.0])
def test_p_values_that_underflow_stay_apart(best):
    assert combine_cauchy(np.array([[best, -1, 0]])) == pytest.approx(best + np.log(3))
    assert combine_fisher(np.array([[best, 0]])) == pytest.approx(best + np.log(1 - best))


def test_tests_not_made_do_not_count():
    assert combine_fisher(np.array([[-3, np.nan], [np.nan, np.nan]])) == pytest.approx([-3, 0])
