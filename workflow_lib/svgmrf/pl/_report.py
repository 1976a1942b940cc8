from pathlib import Path
from tempfile import TemporaryDirectory

from anndata import AnnData

from svgmrf.errors import InputError
from svgmrf.pl._plot import checked_results
from svgmrf.report.figures import draw_figures
from svgmrf.report.page import write_report


def report(
    adata: AnnData, path: str | Path = "report.html", *, title: str | None = None, key: str | None = None
) -> Path:
    """Write the report of the steps that have run, as one HTML file.

    Parameters
    ----------
    adata
        An AnnData with regions and raw counts, or one from `sv.load`.
    path
        The file to write.
    title
        The page's title. By default, the config's `report.title`.
    key
        The `key_added` of the networks to show. By default, the last one used.

    Returns
    -------
    The path of the file.

    Examples
    --------
    >>> sv.pl.report(adata, "tumour.html", title="Patient 3")
    """
    results, path = checked_results(adata, "networks" if key else "regions", key), Path(path).expanduser()
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder." if path.is_dir() else "its folder does not exist."
        raise InputError(path, cause, "Name a file in a folder that exists, such as `report.html`.")
    if title is not None:
        results.config["report"]["title"] = title
    with TemporaryDirectory() as figures:
        draw_figures(results, figures, formats=["png"])
        write_report(results, figures, path, beside_files=False)
    return path
