import pytest

from svgmrf.workflow.resources import cohort_memory, memory, minutes, save_shape


class Inputs(list):
    def __init__(self, paths, size_mb):
        super().__init__(map(str, paths))
        self.size_mb = size_mb


def test_packed_counts_ask_for_their_size_in_memory(tmp_path):
    (tmp_path / "cohort.zip").write_bytes(bytes(2_000_000))
    assert memory(4)(None, Inputs([tmp_path / "cohort.zip"], 2), 1) >= memory(4)(None, Inputs([], 20), 1)


@pytest.mark.parametrize("request_for", [memory(4), minutes(0.1)])
def test_a_request_follows_the_input_and_doubles_on_a_retry(request_for):
    small, large = Inputs([], 100), Inputs([], 10_000)
    assert request_for(None, large, 1) > 10 * request_for(None, small, 1)
    assert request_for(None, small, 2) == 2 * request_for(None, small, 1)


def test_memory_follows_the_spots_and_the_chosen_genes(tmp_path):
    path = tmp_path / "shape.json"
    save_shape(path, 50_000, 3000)

    def request(genes, tables=0, matrices=0):
        return cohort_memory(path, genes, tables=tables, matrices=matrices, extra=0)(None, 1)

    assert request(2000, tables=1) - request(2000) == 400
    assert request(9000, tables=1) - request(9000) == 600
    assert request(2000, matrices=10) - request(2000) == 320


def test_a_shape_that_is_missing_or_cut_short_does_not_stop_the_planning(tmp_path):
    path = tmp_path / "shape.json"
    request = cohort_memory(path, 2500, tables=2, matrices=2, extra=0)
    assert request(None, 1) == 1500
    save_shape(path, 50, 30)
    path.write_bytes(path.read_bytes()[:3])
    assert request(None, 1) == 1500
