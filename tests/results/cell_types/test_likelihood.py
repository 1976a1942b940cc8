import numpy as np
import pytest
from scipy import integrate, stats

from svgmrf.results.cell_types.weights import Likelihood, count_levels, noise_density


def test_the_noise_is_a_density_with_no_jump():
    assert 2 * integrate.quad(noise_density, 0, np.inf, args=(0.7,))[0] == pytest.approx(1)
    assert noise_density(3 - 1e-9, 1) == pytest.approx(noise_density(3 + 1e-9, 1))


@pytest.mark.parametrize("sigma", [0.3, 1.0])
@pytest.mark.parametrize(("count", "rate"), [(0, 0.01), (0, 5), (1, 1e-3), (7, 4), (90, 2), (5000, 4500)])
def test_the_table_equals_numerical_integration(sigma, count, rate):
    noise = np.linspace(-25, 15, 80_001)
    exact = np.trapezoid(stats.poisson.pmf(count, rate * np.exp(noise)) * noise_density(noise, sigma), noise)
    step = rate * 1e-5
    loss, first, second = Likelihood(sigma, count).loss(
        count_levels(count), rate + step * np.array([-1, 0, 1])
    )
    assert loss[1] == pytest.approx(-np.log(exact), abs=0.03 if count > 100 else 0.003)
    assert first[1] == pytest.approx((loss[2] - loss[0]) / (2 * step), rel=1e-3)
    assert second[1] == pytest.approx((first[2] - first[0]) / (2 * step), rel=1e-3)
