"""The PHATE embedding of the smoothed components."""

from typing import Any

from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.stages.embed import embed


def embedding(adata: AnnData, *, smoothing: int, exact_spots: int, seed: int) -> None:
    """Adds `obsm["X_phate"]` and `obsm["X_smoothed"]`, unless they are there with these settings."""
    chosen: dict[str, Any] = {"smoothing": smoothing, "exact_spots": exact_spots, "seed": seed}
    if records.has_result(adata, "embedding", chosen):
        return
    step = Step(adata, "embedding")
    step.record.state = chosen
    pcs, cohort = step.need("components").slot(adata, "X_pca"), step.cohort
    phate, smoothed = embed(pcs, cohort.obsm["microns"], cohort.obs["section"].to_numpy(str), **chosen)
    step.add("obsm", "X_phate", phate)
    step.add("obsm", "X_smoothed", smoothed)
    step.finish()
