"""The components that regions are found in."""

from typing import Any

import numpy as np
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.stages.integrate import integrate


def components(adata: AnnData, *, method: str, kind: str, variable_genes: int, pcs: int, seed: int) -> None:
    """Adds `obsm["X_pca"]`, unless it is there with these settings."""
    chosen: dict[str, Any] = {
        "method": method,
        "components": kind,
        "variable_genes": variable_genes,
        "pcs": pcs,
        "seed": seed,
    }
    state = chosen | records.remembered(adata, "reading")
    if records.has_result(adata, "components", state):
        return
    step = Step(adata, "components")
    step.record.reads["var"] = ""
    step.record.state = state
    step.add("obsm", "X_pca", np.asarray(integrate(step.cohort, **chosen)))
    step.finish()
