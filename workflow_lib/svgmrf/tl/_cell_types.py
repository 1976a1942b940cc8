from pathlib import Path
from tempfile import TemporaryDirectory

from anndata import AnnData

from svgmrf.annotated import tables
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.errors import InputError
from svgmrf.inputs.platforms.h5ad import read_reference
from svgmrf.stages.deconvolve import by_region, deconvolve
from svgmrf.support.cores import usable_cores
from svgmrf.tissue.spots import cohort_rows


@tool
def cell_types(
    adata: AnnData,
    *,
    reference: str | Path | AnnData | None = setting("deconvolution.reference"),
    label: str | None = setting("deconvolution.label"),
    groupby: str | None = "region",
    layer: str | None = None,
    library_key: str | None = None,
    key_added: str = "cell_types",
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Estimate each spot's cell types with RCTD.

    Parameters
    ----------
    reference
        Single-cell counts, as an AnnData or an `.h5ad`.
    groupby
        If `obs` has this column, the types are also averaged over its regions.

    Returns
    -------
    Adds `obsm[key_added]`, and the tables of `sv.get.cell_types` and `sv.get.cell_types_by_region`.

    Examples
    --------
    >>> sv.tl.cell_types(adata, reference="cells.h5ad", label="cell_type")
    >>> sv.pl.cell_types(adata)
    """
    if reference is None or label is None:
        raise InputError("sv.tl.cell_types", "it needs single cells.", "Give both `reference=` and `label=`.")
    step = Step(adata, "cell_types", key_added)
    step.claim("obsm", key_added)
    cells, cohort = _read(reference, label), step.cohort
    found, warnings = deconvolve(cohort, cells, seed=random_state, threads=n_jobs or usable_cores())
    shares = found.iloc[:, 2:].set_axis(cohort_rows(cohort.obs, found))
    step.add("obsm", "cell_types", shares.reindex(range(adata.n_obs)), key_added)
    step.finish([*cells.uns["warnings"], *warnings])
    if groupby in adata.obs:
        average_cell_types(adata, str(groupby), key_added)
    return None


def average_cell_types(adata: AnnData, groupby: str = "region", key: str | None = None) -> None:
    step, _ = Step.after(adata, "cell_types_by_region", "cell_types", key)
    step.spots(groupby)
    proportions, spots = tables.table(adata, "cell_types", key), tables.table(adata, "spots", groupby)
    step.add_table("cell_types_by_region", by_region(proportions, spots))
    step.finish()


def _read(reference: str | Path | AnnData, label: str) -> AnnData:
    if not isinstance(reference, AnnData):
        return read_reference(reference, label)
    # Through a file, so that one reader finds the counts and gene names of both.
    with TemporaryDirectory() as folder:
        path = Path(folder) / "reference.h5ad"
        reference.copy().write_h5ad(path)
        return read_reference(path, label)
