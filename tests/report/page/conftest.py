import pytest

from tests.report.building import analysed, build, scattered_cells
from tests.report.page.reader import Reader


@pytest.fixture
def reader(browser):
    own = Reader(browser)
    yield own
    own.resize()
    assert browser.get_log("browser") == []


@pytest.fixture
def page(reader, full):
    reader.open(full)
    return reader


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """The report of single cells that have no programme."""
    return build(tmp_path_factory.mktemp("plain"), analysed(scattered_cells()))
