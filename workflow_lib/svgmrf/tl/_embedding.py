"""The PHATE embedding of the smoothed components."""

from typing import Any

from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.stages.embed import embed, sketch


def embedding(adata: AnnData, *, method: str, smoothing: int, exact_spots: int, seed: int) -> None:
    """Adds `obsm["X_phate"]`, and for PAM `obsm["X_smoothed"]`, unless they are there with these settings."""
    chosen: dict[str, Any] = {"smoothing": smoothing, "exact_spots": exact_spots, "seed": seed}
    state = chosen | {"method": method}
    if records.has_result(adata, "embedding", state):
        return
    step = Step(adata, "embedding")
    step.record.state = state
    pcs, cohort = step.need("components").slot(adata, "X_pca"), step.cohort
    tissue = (pcs, cohort.obsm["microns"], cohort.obs["section"].to_numpy(str))
    if method == "pam":
        phate, smoothed = embed(*tissue, **chosen)
        step.add("obsm", "X_smoothed", smoothed)
    else:
        phate = sketch(*tissue, **chosen)
    step.add("obsm", "X_phate", phate)
    step.finish()
