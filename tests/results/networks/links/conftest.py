import pytest

from benchmarks.links import with_links
from svgmrf.demo.linked_programmes import REWIRED, SHARED, planted_links


@pytest.fixture(scope="session")
def rewired():
    """Four shared links, and four that only region 1 has. Copy it before you change it."""
    planted = planted_links(SHARED, REWIRED, outside=60, seed=3)
    with_links(planted.adata)
    return planted
