import pytest


@pytest.fixture
def saved(tmp_path):
    def save(adata, name="section"):
        adata.write_h5ad(tmp_path / f"{name}.h5ad")
        return tmp_path / f"{name}.h5ad"

    return save
