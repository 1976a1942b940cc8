import matplotlib
import pytest
from matplotlib import pyplot

import svgmrf as sv
from tests.report.building import HOSTILE_REGIONS, PAIRED
from tests.report.synthetic import write_results


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    return write_results(folder, regions=HOSTILE_REGIONS, sections="AB", side=8, patients=PAIRED)


@pytest.fixture(scope="session")
def loaded(folder):
    """Has every result."""
    return sv.load(folder)
