"""The species, transcription factors and gene sets that a step works with."""

from collections.abc import Collection
from pathlib import Path

from svgmrf.annotated.cohort import cohort_facts
from svgmrf.annotated.step import Step
from svgmrf.inputs.annotation import shipped_transcription_factors
from svgmrf.inputs.user_files.gene_lists import read_genes
from svgmrf.stages.own_genes import measured_factors

GeneList = str | Path | Collection[str] | None


def species_of(step: Step, species: str) -> str:
    return str(cohort_facts(step.adata)["species"]) if species == "auto" else species


def gene_names(step: Step, given: str | Path | Collection[str]) -> list[str]:
    """The step gets a file's warnings."""
    if not isinstance(given, str | Path):
        return [*map(str, given)]
    genes, warnings = read_genes(Path(given))
    step.record.warnings += warnings
    return list(genes)


def transcription_factors(step: Step, tf_list: GeneList, species: str) -> set[str]:
    """The measured ones. The step gets the warning and the count."""
    names = shipped_transcription_factors() if tf_list is None else set(gene_names(step, tf_list))
    factors, warnings = measured_factors(step.cohort.var, names, species_of(step, species))
    step.record.warnings += warnings
    step.record.facts["measured_transcription_factors"] = len(factors)
    return set(factors)
