"""Gene lists and sets, the user's or ours, matched to the measured genes. A poor match is never silent."""

from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs import annotation, enrichr
from svgmrf.inputs.user_files.gene_lists import GeneSet, read_gmt
from svgmrf.inputs.user_files.text import listing
from svgmrf.support import limits

_POOR_MATCH = 0.5
# Some 7% of all genes are transcription factors.
_FEW_FACTORS = 0.02


def listed_genes(
    var: pd.DataFrame, names: Collection[str], source: str | Path
) -> tuple[list[str], list[str]]:
    """The measured genes on the user's own list for the networks."""
    # No orthologues here: the list names genes of the sections themselves.
    found = annotation.match_genes(var, set(names), None).names
    if not 2 <= len(found) <= limits.MAX_NETWORK_GENES:
        raise InputError(
            source,
            f"{len(found):,} of its {len(names):,} genes are measured, and a network takes from 2 to "
            f"{limits.MAX_NETWORK_GENES:,}.",
            f"List symbols or ids as the sections have them, such as {var['symbol'].iloc[0]}.",
        )
    missing = sorted(set(names) - set(found.values()))
    warning = f"{len(missing):,} of the {len(names):,} listed genes are not measured: {listing(missing)}."
    return list(found), [warning] if missing else []


def measured_factors(var: pd.DataFrame, names: set[str], species: str) -> tuple[list[str], list[str]]:
    found = annotation.match_genes(var, names, species).names
    warning = (
        f"Only {len(found):,} of the {len(names):,} listed transcription factors match a measured gene. "
        "Check the species and the kind of gene names."
    )
    return sorted(found), [warning] if len(found) < _FEW_FACTORS * min(len(names), len(var)) else []


def chosen_gene_sets(setting: str | None) -> tuple[dict[str, GeneSet], str]:
    """The sets that `enrichment.gene_sets` stands for, and a sentence on their source."""
    if setting is None:
        return annotation.shipped_gene_sets(), annotation.sources()
    if setting.endswith(enrichr.SAVED_ENDING):
        library = Path(setting).name.removesuffix(enrichr.SAVED_ENDING)
        return enrichr.read_library(Path(setting)), f"The Enrichr library {library}."
    if Path(setting).is_absolute():
        return read_gmt(Path(setting)), f"The gene sets of {Path(setting).name}."
    return enrichr.enrichr_gene_sets(setting), f"The Enrichr library {setting}."


def match_gene_sets(
    background: pd.DataFrame, gene_sets: Mapping[str, GeneSet], species: str
) -> tuple[annotation.GeneMatch, list[str]]:
    vocabulary = {gene for gene_set in gene_sets.values() for gene in gene_set.genes}
    match = annotation.match_genes(background, vocabulary, species)
    warnings = []
    if match.through_orthologues and species == "human":
        warnings.append(
            "The gene sets name mouse genes, which were matched through their human orthologues "
            f"({match.rate:.0%} of the network genes matched)."
        )
    elif match.through_orthologues:
        warnings.append(
            "These are mouse genes. Their gene sets and transcription factors come from human orthologues "
            f"({match.rate:.0%} of the network genes matched), so functions that only mice have are missed."
        )
    if len(background) and match.rate < _POOR_MATCH:
        warnings.append(
            f"Only {match.rate:.0%} of the network genes match a gene in the gene sets, "
            "so enrichment misses the rest. Check the species and the kind of gene names."
        )
    return match, warnings
