"""Which genes each section measured.

A zero is a measurement where each section's own file lists the gene. Elsewhere it is in doubt, since sections
of different panels are often joined with zeros.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from svgmrf.tissue.counts import gene_totals, section_rows

if TYPE_CHECKING:
    from anndata import AnnData

# Expected counts. Even a section that expresses a gene at a tenth of the others' rate then shows it 19
# times in 20.
_SURELY_SEEN = 30
# A section that lacks this share of the genes it should surely show has another panel, which real tumours
# of one kind do not reach. There a gene is also unmeasured if it would have been seen 19 times in 20.
_OTHER_PANEL, _LIKELY_SEEN = 0.02, 3
# Of the rates in the sections that have the gene. A low one, so that a few patients' own genes set no norm.
_USUAL_RATE = 0.25
_MOST_NAMED = 12


@dataclass(frozen=True)
class MeasuredGenes:
    sections: list[str]  # sorted
    genes: np.ndarray  # the names of all the cohort's genes
    measured: np.ndarray  # sections × genes, true or false

    @property
    def everywhere(self) -> np.ndarray:
        return np.asarray(self.measured.all(axis=0))

    def in_section(self, name: str) -> np.ndarray:
        return self.measured[self.sections.index(name)]

    def warnings(self, columns: np.ndarray | None = None) -> list[str]:
        """Names the unmeasured genes, of all or among the `columns` that a result rests on."""
        chosen = slice(None) if columns is None else np.unique(columns)
        missing = ~self.measured[:, chosen]
        if not missing.any():
            return []
        genes = sorted(self.genes[chosen][missing.any(axis=0)])
        sections = [name for name, own in zip(self.sections, missing, strict=True) if own.any()]
        return [
            f"Some genes have no count at all in section {_named(sections)}, although the other sections "
            f"lead one to expect many: {_named(genes)}. They count as unmeasured there, and not as switched "
            "off, since that is how different panels look once they are joined. If they were measured, give "
            'each section as a file of its own, or set `adata.var["listed"] = True`.'
        ]


def measured_genes(cohort: "AnnData") -> MeasuredGenes:
    """Reads the counts once, unless no zero is in doubt."""
    sections, listed = section_rows(cohort), listed_genes(cohort)
    totals = np.zeros((len(sections), cohort.n_vars))
    if len(sections) > 1 and not listed.all():
        totals[:] = [gene_totals(cohort, rows) for rows in sections.values()]
    return MeasuredGenes(list(sections), cohort.var["gene"].to_numpy(str), is_measured(totals) | listed)


def listed_genes(cohort: "AnnData") -> np.ndarray:
    """A mask of the genes that each section's own file lists."""
    return np.broadcast_to(np.asarray(cohort.var.get("listed", False), bool), cohort.n_vars)


def is_measured(totals: np.ndarray) -> np.ndarray:
    """From each section's total of each gene: false where there is no count, against expectation."""
    seen = totals > 0
    # Panels differ in size, so sections are compared by the genes that all of them have.
    common = seen.all(axis=0)
    depth = np.maximum(totals[:, common if common.any() else slice(None)].sum(axis=1, keepdims=True), 1)
    rates = np.sort(np.where(seen, totals / depth, np.inf), axis=0)
    place = (_USUAL_RATE * np.maximum(seen.sum(axis=0) - 1, 0)).astype(int)
    expected = depth * np.where(seen.any(axis=0), rates[place, np.arange(len(place))], 0)
    sure = expected >= _SURELY_SEEN
    other_panel = (sure & ~seen).sum(axis=1) > _OTHER_PANEL * sure.sum(axis=1)
    return seen | (expected < np.where(other_panel, _LIKELY_SEEN, _SURELY_SEEN)[:, None])


def _named(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(repr(str(name)) for name in names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
