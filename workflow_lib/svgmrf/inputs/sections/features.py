"""From a matrix's features to the genes of one genome, and the species that they belong to."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN
from svgmrf.inputs.sections.counts import Counts
from svgmrf.inputs.typed.text import listing

_GENOME_OF = {"human": r"GRCh3\d|hg\d\d", "mouse": r"GRCm3\d|mm\d\d?"}
_ENSEMBL_OF = {"human": r"ENSG\d", "mouse": r"ENSMUSG\d"}
ENSEMBL_GENE = r"ENS[A-Z]*G\d{6}"
# Whatever precedes an Ensembl id is a genome. Before a symbol, only a known genome's name is.
_PREFIX = re.compile(
    rf"(?!DEPRECATED_)(.+?)_+(?:DEPRECATED_)?{ENSEMBL_GENE}|({'|'.join(_GENOME_OF.values())})_"
)


class Genes(NamedTuple):
    matrix: sparse.csr_matrix
    var: pd.DataFrame
    species: str
    warnings: list[str]


def expression_genes(counts: Counts, genome: str | None) -> Genes:
    """The Gene Expression columns of one genome, sorted by gene id."""
    path = counts.path
    features = _without_prefixes(_gene_expression(path, counts.features))
    features = features[
        ~(features["id"].str.startswith("DEPRECATED_") | features["symbol"].str.startswith("DEPRECATED_"))
    ]
    if features.empty or (features["id"] == "").any():
        raise InputError(path, "it has no usable genes, or a gene without an id.", COPY_AGAIN)
    features = _of_one_genome(path, features, genome).sort_values("id", kind="stable")
    features["symbol"] = features["symbol"].where(features["symbol"] != "", features["id"])
    matrix, warnings = counts.matrix[:, features.index.to_numpy()], []
    if (repeated := features["id"].duplicated(keep=False)).any():
        names = listing(features["id"][repeated].unique(), most=3)
        if (features["id"] != features["symbol"])[repeated].any():
            raise InputError(path, f"it lists a gene id twice: {names}.", "Give each gene id once.")
        matrix = _sum_columns(matrix, pd.factorize(features["id"])[0])
        features = features.drop_duplicates("id")
        warnings.append(f"There are no gene ids, so the counts of genes with one symbol were added: {names}.")
    var = pd.DataFrame({"symbol": features["symbol"].to_numpy()}, index=features["id"].to_numpy())
    return Genes(matrix, var, _species(features), warnings)


def _gene_expression(path: Path, features: pd.DataFrame) -> pd.DataFrame:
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


def _without_prefixes(features: pd.DataFrame) -> pd.DataFrame:
    found = [(match[1] or match[2]) if (match := _PREFIX.match(name)) else "" for name in features["id"]]
    features = features.assign(genome=features["genome"].where(features["genome"] != "", np.array(found)))
    genomes = sorted({*found, *features["genome"]} - {""}, key=lambda name: (-len(name), name))
    if not genomes:
        return features
    # Ten is far above any real reference, and keeps the pattern small for a damaged file.
    prefix = re.compile(rf"^({'|'.join(map(re.escape, genomes[:10]))})_+")
    named = features["id"].str.extract(prefix)[0]
    return features.assign(
        genome=named.where(named.notna(), features["genome"]),
        id=features["id"].str.replace(prefix, "", regex=True),
        symbol=features["symbol"].str.replace(prefix, "", regex=True),
    )


def _of_one_genome(path: Path, features: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
    genomes = sorted(set(features["genome"]) - {""})
    if not genomes or (wanted is None and len(genomes) == 1):
        return features
    for genome in genomes:
        if wanted is not None and genome.casefold() == wanted.rstrip("_").casefold():
            return features[features["genome"].isin([genome, ""])]
    choice = "none was chosen" if wanted is None else f"not of {wanted!r}"
    raise InputError(
        path,
        f"it has genes of the genomes {listing(genomes)}, and {choice}.",
        "Name the genome to keep in the sample sheet's `genome` column.",
    )


def _sum_columns(matrix: sparse.csr_matrix, targets: np.ndarray) -> sparse.csr_matrix:
    ones = np.ones(len(targets), dtype=np.int32)
    return matrix @ sparse.csr_matrix((ones, (np.arange(len(targets)), targets)))


def _species(features: pd.DataFrame) -> str:
    """By Ensembl ids, else by the genome's name, else by the symbols' letter case (ACTB or Actb)."""
    ids, genomes = features["id"], features["genome"]
    if ids.str.match(ENSEMBL_GENE).mean() > 0.5:
        shares = {species: ids.str.match(form).mean() for species, form in _ENSEMBL_OF.items()}
    elif genomes.str.contains("|".join(_GENOME_OF.values())).any():
        shares = {species: genomes.str.contains(form).mean() for species, form in _GENOME_OF.items()}
    else:
        symbols = features["symbol"].str
        shares = {
            "human": symbols.match("[A-Z][A-Z0-9]+").mean(),
            "mouse": symbols.match("[A-Z][a-z]").mean(),
        }
    return next((species for species, share in shares.items() if share > 0.6), "unknown")
