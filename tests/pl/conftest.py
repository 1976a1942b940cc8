import matplotlib
import pytest
from matplotlib import pyplot

from tests.report.building import analysed_cohort


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def cohort():
    return analysed_cohort()
