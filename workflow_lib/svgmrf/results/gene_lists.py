"""Gene lists and sets, the user's or ours: matched to the measured genes, and tested for enrichment."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import hypergeom

from svgmrf.annotated.cohort import cohort_facts
from svgmrf.annotated.step import Step
from svgmrf.errors import InputError
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.inputs import annotation, enrichr
from svgmrf.inputs.annotation import shipped_transcription_factors
from svgmrf.inputs.gene_sets import read_gene_sets
from svgmrf.inputs.user_files.gene_lists import GeneSet, read_genes
from svgmrf.inputs.user_files.text import listing
from svgmrf.support import limits

GeneList = str | Path | Collection[str] | None
_POOR_MATCH = 0.5
# Some 7% of all genes are transcription factors.
_FEW_FACTORS = 0.02
_COLUMNS = {
    "region": object,
    "term_id": object,
    "term": object,
    "overlap": int,
    "term_size": int,
    "n_hubs": int,
    "fold_enrichment": float,
    "p": float,
    "adjusted_p": float,
    "genes": object,
}


def species_of(step: Step, species: str) -> str:
    return str(cohort_facts(step.adata)["species"]) if species == "auto" else species


def gene_names(step: Step, given: str | Path | Collection[str]) -> list[str]:
    """The step gets a file's warnings."""
    if not isinstance(given, str | Path):
        return [*map(str, given)]
    genes, warnings = read_genes(Path(given))
    step.record.warnings += warnings
    return list(genes)


def transcription_factors(step: Step, tf_list: GeneList, species: str, factors: str) -> set[str]:
    """The measured ones, of `tf_list` or else of the shipped list `factors`. The step gets the warning."""
    names = shipped_transcription_factors(factors) if tf_list is None else set(gene_names(step, tf_list))
    measured, warnings = measured_factors(step.cohort.var, names, species_of(step, species))
    step.record.warnings += warnings
    return set(measured)


def network_factors(step: Step, tf_list: GeneList, species: str, factors: str) -> set[str]:
    """For a step that follows the networks, which gets their count and the name of their list as facts.

    The paper's recipe, and every stored copy of it, is known by its extended BIC. It keeps GO's whole list,
    and so its tables.
    """
    if factors == "auto":
        selection = step.need("selection", step.record.key).table("selection")
        factors = "go" if selection["explained"].isna().all() else "sequence_specific"
    measured = transcription_factors(step, tf_list, species, factors)
    step.record.facts["measured_transcription_factors"] = len(measured)
    step.record.facts["network_factors"] = factors if tf_list is None else "own"
    return measured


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
        return read_gene_sets(setting)[0], f"The Enrichr library {library}."
    if Path(setting).is_absolute():
        sets, warnings = read_gene_sets(setting)
        return sets, " ".join([f"The gene sets of {Path(setting).name}.", *warnings])
    return enrichr.enrichr_gene_sets(setting), f"The Enrichr library {setting}."


def match_gene_sets(
    background: pd.DataFrame, gene_sets: Mapping[str, GeneSet], species: str
) -> tuple[annotation.GeneMatch, list[str]]:
    vocabulary = frozenset[str]().union(*(gene_set.genes for gene_set in gene_sets.values()))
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


def enriched_sets(
    hubs: Mapping[str, Iterable[str]],
    background: Iterable[str],
    gene_sets: Mapping[str, GeneSet],
    names: Mapping[str, str],
    *,
    min_size: int,
    max_size: int,
) -> pd.DataFrame:
    """Hypergeometric tests against `background`: a row for each region and term that holds one of its hubs.

    `names` gives each gene's name in `gene_sets`. Genes that share one (paralogues with one orthologue)
    count once. A term's size is its number of background genes. Each region is adjusted apart.
    """
    background = set(background)
    named = {names[gene] for gene in background & names.keys()}
    n_genes = len(named) + len(background - names.keys())
    members = {term: named & gene_set.genes for term, gene_set in gene_sets.items()}
    terms = {term: own for term, own in members.items() if max(min_size, 1) <= len(own) <= max_size}

    ids, sizes = np.array(list(terms), object), np.array([len(own) for own in terms.values()], int)
    terms_of = defaultdict(list)
    for number, own in enumerate(terms.values()):
        for name in own:
            terms_of[name].append(number)

    rows = []
    for region, genes in hubs.items():
        chosen, genes_of_name = background.intersection(genes), defaultdict(list)
        for gene in chosen & names.keys():
            genes_of_name[names[gene]].append(gene)
        query = set(genes_of_name)
        n_hubs = len(query) + len(chosen - names.keys())
        overlaps = np.bincount([number for name in query for number in terms_of[name]], minlength=len(terms))
        for p, term, adjusted in _test_terms(ids, overlaps, sizes, n_hubs, n_genes):
            hits, size = query & terms[term], len(terms[term])
            fold = len(hits) * n_genes / (n_hubs * size)
            listed = ";".join(sorted(gene for name in hits for gene in genes_of_name[name]))
            description = gene_sets[term].description or term
            rows.append((region, term, description, len(hits), size, n_hubs, fold, p, adjusted, listed))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _test_terms(
    terms: np.ndarray, overlaps: np.ndarray, sizes: np.ndarray, n_hubs: int, n_genes: int
) -> list[tuple[float, str, float]]:
    """p, term and adjusted p of each term with an overlap, best first. The others have p = 1."""
    hit = np.flatnonzero(overlaps)
    cases, case_of = np.unique(overlaps[hit] * (n_genes + 1) + sizes[hit], return_inverse=True)
    overlap, size = np.divmod(cases, n_genes + 1)
    p = hypergeom.sf(overlap - 1, n_genes, size, n_hubs).clip(0, 1)[case_of]
    return sorted(zip(p.tolist(), terms[hit], adjusted_p(p, len(terms)).tolist(), strict=True))
