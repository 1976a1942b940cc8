import base64
import zlib

import anndata
import numpy as np
import pytest

from svgmrf.report.page import explorer


def unpacked(results):
    data, packed = explorer.explorer_data(results)
    rows = np.frombuffer(zlib.decompress(base64.b64decode(packed)), np.uint8).reshape(len(data["mapped"]), -1)
    squares = sum(len(section["x"]) for section in data["sections"])
    return data, packed, np.stack([rows % 16, rows // 16], axis=2).reshape(len(rows), -1)[:, :squares]


def test_levels_give_back_the_expression_to_within_one_step(full, monkeypatch):
    monkeypatch.setattr("svgmrf.tissue.counts._SPOTS_PER_CHUNK", 45)
    data, _, levels = unpacked(full.results)
    counts = anndata.read_h5ad(full.folder / "results.h5ad").X.toarray()
    values = np.log1p(1e4 * counts / counts.sum(axis=1, keepdims=True))[:, data["mapped"]].T
    low, high = np.log1p(data["ranges"]).T[:, :, None]
    assert not data["pooled"]
    assert np.array_equal(levels == 0, values == values.min(axis=1, keepdims=True))
    assert levels / 15 == pytest.approx((values - low) / (high - low), abs=1 / 15)
    assert data["detected"][0] == [100, 0, 0]


@pytest.mark.parametrize(("limit", "value"), [("MAX_VALUES", 2_500), ("MAX_PACKED_BYTES", 1_500)])
def test_large_runs_are_pooled_into_squares_that_keep_the_pattern(full, monkeypatch, limit, value):
    monkeypatch.setattr(explorer, limit, value)
    data, packed, levels = unpacked(full.results)
    assert data["pooled"]
    assert {"MAX_VALUES": levels.size, "MAX_PACKED_BYTES": len(packed)}[limit] <= value
    region = np.array(data["sections"][0]["region"])
    assert levels[0][region == 0].min() > 0
    assert levels[0][region == 2].max() == 0
