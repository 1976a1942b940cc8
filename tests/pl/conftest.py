import pytest

from tests.report.building import analysed_cohort


@pytest.fixture
def cohort():
    return analysed_cohort()
