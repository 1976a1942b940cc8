"""One gene on the tissue."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from svgmrf.annotated.cohort import as_cohort
from svgmrf.errors import InputError
from svgmrf.report.canvas import GENE_COLOURS, section_aspect
from svgmrf.report.figures.sheet import Lent, Names, grid, lent
from svgmrf.report.figures.style import wrapped
from svgmrf.report.figures.tissue_panels import canvas_for, map_columns, picked_sections, scale_bar, show
from svgmrf.report.genes import find_genes
from svgmrf.report.results import Results
from svgmrf.tissue.counts import gene_counts

# With fewer counts than this in the usual spot that has any, dividing by depth only lights up shallow spots.
_COUNTS_FOR_RATES = 3


def gene_map(results: Results, ax: Lent, name: str, section: Names, normalise: bool | None) -> Figure:
    """The page's script colours a gene in the same way."""
    tissue, column = results.tissue, _column(results, name)
    gene, cohort = tissue.genes.iloc[column], as_cohort(tissue.adata)
    values = gene_counts(cohort, np.array([column]), tissue.rows).toarray().ravel().astype(float)
    if normalise is None:
        normalise = bool(values.any() and np.median(values[values > 0]) >= _COUNTS_FOR_RATES)
    if normalise:
        values *= 1e4 / np.maximum(results.depth["total_counts"].to_numpy(), 1)
    low, high = np.quantile(values[values > 0], [0.02, 0.99], method="lower") if values.any() else (1, 1)
    low = low if normalise else 1
    high = max(high, 2 * low)
    scale = ScalarMappable(LogNorm(low, high, clip=True), GENE_COLOURS)

    sections = picked_sections(results, section)
    views = (
        [sections]
        if ax is not None and len(lent(ax, len(sections)).axes) == 1
        else [[own] for own in sections]
    )
    sheet = grid(ax, len(views), map_columns(len(views)), footer=0.65, aspect=section_aspect(sections))
    for axes, shown in sheet.each(views):
        canvas = canvas_for(sheet, axes, shown)
        means = canvas.means(values)
        axes.set_title(wrapped(f"{gene} in {shown[0].name}" if len(shown) == 1 else gene, 60))
        show(axes, canvas, canvas.heat(np.where(means > 0, means, np.nan), scale), names=True)
        if len(shown) == 1:
            scale_bar(axes)
    bar = sheet.colour_bar(scale, f"Counts{' per 10,000' * normalise}; grey is none")
    ticks = np.geomspace(low, high, 3) if normalise else np.unique(np.rint(np.geomspace(low, high, 3)))
    bar.set_ticks(list(ticks), labels=[f"{float(f'{tick:.2g}'):,g}" for tick in ticks])
    bar.minorticks_off()
    return sheet.figure


def _column(results: Results, name: str) -> int:
    found = find_genes(results, str(name))
    if len(found) > 1:
        genes = " or ".join(results.tissue.genes.iloc[found])
        raise InputError("gene", f"{name!r} may mean {genes}.", "Give one of these.")
    if not found:
        raise InputError(
            "gene", f"these data have no {name!r}.", "Give a measured gene's symbol, id or alias."
        )
    return found[0]
