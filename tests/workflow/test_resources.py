from types import SimpleNamespace

import pytest

from svgmrf.workflow.resources import memory, minutes


@pytest.mark.parametrize("request_for", [memory(4), minutes(0.1)])
def test_a_request_follows_the_input_and_doubles_on_a_retry(request_for):
    small, large = SimpleNamespace(size_mb=100), SimpleNamespace(size_mb=10_000)
    assert request_for(None, large, 1) > 10 * request_for(None, small, 1)
    assert request_for(None, small, 2) == 2 * request_for(None, small, 1)
