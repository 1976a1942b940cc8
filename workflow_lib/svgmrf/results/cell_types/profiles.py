"""Each cell type's expression profile: from the reference's cells, and then on the spots' platform."""

from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse
from scipy.optimize import least_squares

from svgmrf.errors import InputError
from svgmrf.inputs.annotation import match_genes

MIN_CELLS = 25
MIN_MARKERS = 10
_MIN_SHARED_GENES = 50
_MIN_SHARED_SHARE = 0.1
_SPOT_COLUMNS = ("section", "barcode")
# RCTD's least log fold change and least share of a cell's counts, for a gene of each step.
_PLATFORM_MARKER = (0.5, 1.25e-4)
_SPOT_MARKER = (0.75, 2e-4)
# The least counts of a gene in all spots together, to be used at all and to fit the platform effect.
_MIN_COUNTS = 3
_MIN_PLATFORM_COUNTS = 10
# A gene that labels a programme is this many times higher in its type than in any other. Only the
# most abundant are kept, since the ratio of two rare genes is noise.
_TYPE_MARKER_FOLD, _TYPE_MARKERS = 2, 200


class Profiles(NamedTuple):
    types: list[str]
    genes: np.ndarray
    """Columns of the cohort."""
    shares: np.ndarray
    """Types × genes: a gene's mean share of a cell's counts."""


def check_reference(reference: AnnData, var: pd.DataFrame, source: str | PathLike[str]) -> list[str]:
    """Refuse a reference that cannot deconvolve spots with the genes of `var`, or return its warnings."""
    return reference_profiles(reference, var, source)[1]


def reference_profiles(
    reference: AnnData, var: pd.DataFrame, source: str | PathLike[str]
) -> tuple[Profiles, list[str]]:
    genes, columns, gene_warnings = _shared_genes(reference, var, source)
    counts = sparse.csr_matrix(reference.X)
    totals = np.asarray(counts.sum(axis=1, dtype=np.float64)).ravel()
    labels = reference.obs["cell_type"]
    usable = np.flatnonzero(labels.notna().to_numpy() & (totals > 0))
    names, codes, sizes = np.unique(labels.to_numpy(str)[usable], return_inverse=True, return_counts=True)
    kept = sizes >= MIN_CELLS
    types = names[kept].tolist()
    _check_types(types, source)
    averaging = sparse.csr_matrix(
        (1 / (sizes[codes] * totals[usable]), (codes, usable)), shape=(len(names), len(totals))
    )
    shares = (averaging[kept] @ counts).toarray()[:, columns]
    if _is_marker(shares, *_SPOT_MARKER).sum() < MIN_MARKERS:
        raise InputError(
            source,
            f"fewer than {MIN_MARKERS} of the genes shared with the sections tell its cell types apart.",
            "Check that deconvolution.label names the cell types, and that the matrix holds raw counts.",
        )
    dropped = ", ".join(f"{name} ({size})" for name, size in zip(names[~kept], sizes[~kept], strict=True))
    type_warnings = [
        f"Cell types with fewer than {MIN_CELLS} cells in the reference were left out, and their share of a "
        f"spot goes to the other types: {dropped}."
    ]
    return Profiles(types, genes, shares), gene_warnings + (type_warnings if dropped else [])


def type_markers(profiles: Profiles, genes: np.ndarray) -> pd.DataFrame:
    """The genes that mark each type alone. `genes` has the names of all the cohort's."""
    runner_up, rows = np.sort(profiles.shares, axis=0)[-2], []
    for name, shares in zip(profiles.types, profiles.shares, strict=True):
        own = np.flatnonzero(shares > _TYPE_MARKER_FOLD * runner_up)
        own = own[np.lexsort((genes[profiles.genes[own]], -shares[own]))[:_TYPE_MARKERS]]
        rows += [(name, str(gene)) for gene in genes[profiles.genes[own]]]
    return pd.DataFrame(rows, columns=["cell_type", "gene"])


def platform_profiles(profiles: Profiles, summed: np.ndarray, total: float) -> Profiles:
    """The marker genes, each rescaled so that the best mixture of types gives its `summed` count."""
    summed = summed[profiles.genes]
    seen = summed >= _MIN_COUNTS
    bulk = (summed >= _MIN_PLATFORM_COUNTS) & _is_marker(profiles.shares, *_PLATFORM_MARKER)
    mixture = _bulk_mixture(profiles.shares[:, bulk], summed[bulk] / total)
    markers = seen & _is_marker(profiles.shares, *_SPOT_MARKER)
    shares = profiles.shares[:, markers]
    effect = summed[markers] / total / (mixture @ shares)
    return Profiles(profiles.types, profiles.genes[markers], shares * effect)


def _bulk_mixture(shares: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Proportions by least squares on the log scale, where the platform effects are taken to be normal."""
    equal = np.full(len(shares), 1 / len(shares))
    if len(observed) < len(shares):
        return equal
    fit = least_squares(
        lambda weights: np.log(weights @ shares / observed),
        equal,
        jac=lambda weights: (shares / (weights @ shares)).T,
        bounds=(1e-9, np.inf),
    )
    return fit.x / fit.x.sum()


def _is_marker(shares: np.ndarray, log_fold_change: float, share: float) -> np.ndarray:
    """Genes that are well expressed in some type, and well above their mean in the other types."""
    others = (shares.sum(axis=0) - shares) / (len(shares) - 1)
    return ((shares > others * np.exp(log_fold_change)) & (shares > share)).any(axis=0)


def _check_types(types: list[str], source: str | PathLike[str]) -> None:
    if len(types) < 2:
        raise InputError(
            source,
            f"deconvolution needs two cell types of at least {MIN_CELLS} cells, and it has {len(types)}.",
            "Set deconvolution.label to a column of broader types, or use a larger reference.",
        )
    for name in _SPOT_COLUMNS:
        if name in types:
            raise InputError(source, f"a cell type is called {name!r}, as a result column is.", "Rename it.")


def _shared_genes(
    reference: AnnData, var: pd.DataFrame, source: str | PathLike[str]
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The shared genes' columns in the cohort and in the reference, less the mitochondrial ones."""
    column_of = {
        str(name): column
        for names in (reference.var["symbol"], reference.var_names)
        for column, name in enumerate(names)
    }
    symbols = var["symbol"].astype(str)
    # Gene ids stand in for the unique names, which a check made before the run does not have yet.
    names = match_genes(var.assign(gene=var.index), column_of.keys(), species=None).names
    pairs = {
        column_of[names[gene_id]]: gene
        for gene, (gene_id, symbol) in enumerate(symbols.items())
        if gene_id in names and not symbol.upper().startswith("MT-")
    }
    needed = max(_MIN_SHARED_GENES, round(_MIN_SHARED_SHARE * min(len(var), reference.n_vars)))
    if len(pairs) < needed:
        raise InputError(
            source,
            f"it shares only {len(pairs):,} genes with the sections, and {needed:,} are needed. "
            f"Its genes look like {', '.join(map(str, reference.var['symbol'][:3]))}; "
            f"theirs like {', '.join(symbols[:3])}.",
            "Use a reference of the same species, with gene symbols or Ensembl ids as its gene names.",
        )
    genes, columns = np.array(list(pairs.values())), np.array(list(pairs))
    ours, theirs = symbols.to_numpy(str)[genes], reference.var["symbol"].to_numpy(str)[columns]
    by_case_only = (ours != theirs) & (np.char.upper(ours) == np.char.upper(theirs))
    warnings = [
        "Most of the reference's genes match the sections' only when letter case is ignored. If it is of "
        "another species, the cell-type proportions are rough."
    ]
    return genes, columns, warnings if by_case_only.mean() > 0.5 else []
