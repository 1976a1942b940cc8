"""Whose markers label a list of genes: the user's sets first, then a reference's cell types, then ours."""

from collections.abc import Collection, Mapping, Set
from pathlib import Path

from svgmrf.annotated.step import Step
from svgmrf.errors import InputError
from svgmrf.inputs.gene_sets import read_gene_sets
from svgmrf.inputs.user_files.text import listing
from svgmrf.results.programmes.labels.choice import Label, Members, choose_labels
from svgmrf.results.programmes.labels.vocabulary import Entry, Vocabulary, measured_vocabulary, own_vocabulary

OwnSets = str | Path | Mapping[str, Collection[str]] | None


def vocabularies_of(step: Step, sets: OwnSets, species: str) -> tuple[dict[str, Vocabulary], list[str]]:
    """By source, in order of precedence; and warnings."""
    vocabularies: dict[str, Vocabulary] = {}
    warnings: list[str] = []
    if sets is not None:
        named, warnings = _named_sets(sets)
        own = vocabularies["own"] = own_vocabulary(named, step.cohort.var, species)
        if few := [label for label, entry in own.items() if len(entry.defining) < 2]:
            warnings.append(
                f"{len(few):,} of your {len(own):,} gene sets have fewer than two measured genes, "
                f"and can label nothing: {listing(few)}. Check the species and the kind of gene names."
            )
    if cell_types := step.may_use("cell_types"):
        if "type_markers" in cell_types.tables:
            by_type = cell_types.table("type_markers").groupby("cell_type")["gene"]
            vocabularies["reference"] = {str(name): Entry(frozenset(genes)) for name, genes in by_type}
        else:
            warnings.append("To label by the reference's cell types, run `sv.tl.cell_types` again first.")
    return vocabularies | {"shipped": measured_vocabulary(step.cohort.var, species)}, warnings


def label_lists(
    lists: Mapping[str, Members],
    vocabularies: Mapping[str, Vocabulary],
    eligible: Set[str],
    follows: Mapping[str, Set[str]] | None = None,
) -> dict[str, tuple[str, Label]]:
    """The source and the label of each list of genes that gets one.

    A reference lacks some types, and gives their markers to their nearest kin. So where `follows` has the
    types whose proportions each programme follows, a reference's label must be among them.
    """
    labels: dict[str, tuple[str, Label]] = {}
    for source, vocabulary in vocabularies.items():
        for name, label in choose_labels(lists, vocabulary, eligible).items():
            if source != "reference" or follows is None or follows[name] >= set(label.entries):
                labels.setdefault(name, (source, label))
    return labels


def _named_sets(sets: str | Path | Mapping[str, Collection[str]]) -> tuple[dict[str, list[str]], list[str]]:
    if isinstance(sets, str | Path):
        found, warnings = read_gene_sets(sets)
        return {name: sorted(own.genes) for name, own in found.items()}, warnings
    if not isinstance(sets, Mapping) or any(
        isinstance(genes, str) or not isinstance(genes, Collection) for genes in sets.values()
    ):
        remedy = 'Give a file, or a dict of lists such as {"T cells": ["CD3D", "CD3E", "TRAC"]}.'
        raise InputError("vocabulary=", "it does not give a list of genes for each name.", remedy)
    return {str(name): [*map(str, genes)] for name, genes in sets.items()}, []
