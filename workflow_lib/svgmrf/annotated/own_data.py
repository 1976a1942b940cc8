"""The annotations that stages need, from an AnnData as `sv.read`, scanpy or squidpy left it."""

from anndata import AnnData


def own_annotations(
    adata: AnnData, library_key: str | None, unit_um: float | None, *, is_ours: bool
) -> AnnData:
    return AnnData(
        obs=adata.obs.copy(), var=adata.var[["symbol", "gene"]], obsm={"microns": adata.obsm["microns"]}
    )
