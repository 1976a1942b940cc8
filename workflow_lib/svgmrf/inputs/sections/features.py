"""From a matrix's features to the genes of one genome."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN
from svgmrf.inputs.sections.counts import Counts
from svgmrf.inputs.sections.genomes import of_one_genome, species_of, without_prefixes
from svgmrf.inputs.typed.text import listing

# Negative controls and unused codes of Xenium, MERSCOPE and CosMx, which exports list among the genes.
_CONTROL = re.compile(
    r"(NegControl|NegPrb|NegProbe|SystemControl|FalseCode|(Unassigned|Deprecated)[-_. ]?Codeword)"
    r"|(Blank|Negative)[-_. ]?\d|(antisense|Intergenic[-_.]Region)[-_.]",
    re.IGNORECASE,
)
_DEPRECATED = r"DEPRECATED[-_]"


class Genes(NamedTuple):
    matrix: sparse.csr_matrix
    var: pd.DataFrame
    species: str
    warnings: list[str]


def usable_features(
    source: str | Path, features: pd.DataFrame, genome: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The rows that are genes of one genome, with their names free of its prefix."""
    features = without_prefixes(_gene_expression(source, features))
    features = features[~(features["id"].str.match(_DEPRECATED) | features["symbol"].str.match(_DEPRECATED))]
    is_control = features["id"].str.match(_CONTROL) | features["symbol"].str.match(_CONTROL)
    controls, features = features["symbol"][is_control], features[~is_control]
    if features.empty or (features["id"] == "").any():
        raise InputError(source, "it has no usable genes, or a gene without an id.", COPY_AGAIN)
    features, warnings = of_one_genome(source, features, genome)
    if len(controls):
        warnings.append(f"{len(controls):,} control probes, such as {listing(controls[:1])}, were dropped.")
    return features.assign(
        symbol=features["symbol"].where(features["symbol"] != "", features["id"])
    ), warnings


def expression_genes(counts: Counts, genome: str | None) -> Genes:
    """The Gene Expression columns of one genome, sorted by gene id."""
    path = counts.path
    features, warnings = usable_features(path, counts.features, genome)
    features = features.sort_values("id", kind="stable")
    matrix = counts.matrix[:, features.index.to_numpy()]
    if (repeated := features["id"].duplicated(keep=False)).any():
        names = listing(features["id"][repeated].unique(), most=3)
        if (features["id"] != features["symbol"])[repeated].any():
            raise InputError(path, f"it lists a gene id twice: {names}.", "Give each gene id once.")
        matrix = _sum_columns(matrix, pd.factorize(features["id"])[0])
        features = features.drop_duplicates("id")
        warnings.append(f"There are no gene ids, so the counts of genes with one symbol were added: {names}.")
    var = pd.DataFrame({"symbol": features["symbol"].to_numpy()}, index=features["id"].to_numpy())
    return Genes(matrix, var, species_of(features), warnings)


def _gene_expression(path: str | Path, features: pd.DataFrame) -> pd.DataFrame:
    kinds = features["type"].str.casefold().str.replace("_", " ")
    if (kinds == "gene expression").any():
        return features[kinds == "gene expression"]
    # Other tools keep a gene's biotype under the same heading.
    if kinds.isin(["", "gene", "protein coding"]).any():
        return features
    raise InputError(
        path,
        f"it has no Gene Expression features, only {listing(features['type'].unique())}.",
        "Give the matrix of the gene expression library.",
    )


def _sum_columns(matrix: sparse.csr_matrix, targets: np.ndarray) -> sparse.csr_matrix:
    ones = np.ones(len(targets), dtype=np.int32)
    return matrix @ sparse.csr_matrix((ones, (np.arange(len(targets)), targets)))
