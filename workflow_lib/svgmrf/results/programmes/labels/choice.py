"""Chooses each programme's label. A wrong label is worse than none, so each rule here is a way to say no."""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from svgmrf.results.programmes.labels.evidence import Evidence, evidence_for
from svgmrf.results.programmes.labels.vocabulary import Vocabulary, all_markers, are_related, broader_entries

# The chance that any programme of a run is labelled, if its members are random genes.
CHANCE_OF_A_FALSE_LABEL = 0.01
# Two markers often coincide in a tumour's clone, which may express anything. Where the panel measures no more
# than two markers, or two defining ones, one fewer must do.
_FEWEST_MARKERS, _FEWEST_DEFINING = 3, 2
# The markers must speak for the programme, and not for a corner of it. A short set cannot reach this share of
# the weight, so it is enough that most of it is there, and that it has one of the programme's first members.
# A user's set, which was chosen for this tissue, may start further down.
_LEAST_SHARE, _FIRST_MEMBERS, _FIRST_MEMBERS_IF_OWN = 0.25, 3, 10
# Of the weights that make the programme's map, so that the map shows what the label says.
_LEAST_WEIGHT = 0.15
# A subtype is named if its own markers bring this much of the evidence.
_SUBTYPE_SHARE = 1 / 3
# A second entry is named too, if other members support it with this much of the first one's weight.
_MIXTURE_RATIO = 0.5
# Two entries that rest on the same members cannot be told apart, unless one p is this much smaller.
_DECISIVE_RATIO = 100
_MOST_ALTERNATIVES = 3

Members = Sequence[str] | Mapping[str, float]


class Label(NamedTuple):
    text: str
    entries: list[str]
    genes: list[str]


def choose_labels(
    members: Mapping[str, Members], vocabulary: Vocabulary, eligible: Set[str]
) -> dict[str, Label]:
    """For the programmes that get one. Members are a list, the leading ones first, or weights by gene.

    `vocabulary` holds all measured markers, since one that is measured and absent speaks against its label.
    Chance is judged among the `eligible` genes, which have counts enough to be members.
    """
    markers = {
        label: all_markers(vocabulary, label) & eligible
        for label, entry in vocabulary.items()
        if entry.holds_in(eligible)
    }
    markers = {
        label: own for label, own in markers.items() if len(own) > 1 and own & vocabulary[label].defining
    }
    largest_p = CHANCE_OF_A_FALSE_LABEL / max(len(markers) * len(members), 1)
    judges = {
        name: _Judge(
            list(own),
            own if isinstance(own, Mapping) else None,
            vocabulary,
            markers,
            len(eligible),
            largest_p,
        )
        for name, own in members.items()
    }
    return {name: label for name, judge in judges.items() if (label := judge.label())}


class _Judge(NamedTuple):
    members: Sequence[str]
    weights: Mapping[str, float] | None
    vocabulary: Vocabulary
    markers: Mapping[str, frozenset[str]]
    n_eligible: int
    largest_p: float

    def label(self) -> Label | None:
        fitting = self._fitting(set())
        if not fitting:
            return None
        first = self._narrowest(fitting)
        rivals = [label for label in fitting if not are_related(self.vocabulary, label, first)]
        apart = {
            label: found
            for label, found in self._fitting(self.markers[first], mixed=True).items()
            if not are_related(self.vocabulary, label, first)
            and found.share >= _MIXTURE_RATIO * fitting[first].share
        }
        if apart:
            return self._joined([first, self._narrowest(apart)], " + ")
        alike = [label for label in rivals if fitting[label].p < _DECISIVE_RATIO * fitting[first].p]
        return self._joined([first, *alike], " or ") if len(alike) < _MOST_ALTERNATIVES else None

    def _weigh(self, genes: Set[str]) -> Evidence:
        return evidence_for(genes, self.members, self.n_eligible)

    def _fitting(self, taken: Set[str], *, mixed: bool = False) -> dict[str, Evidence]:
        """The entries that fit without the genes `taken`, best first."""
        found = {label: self._weigh(genes - taken) for label, genes in self.markers.items()}
        fitting = [
            label
            for label, own in found.items()
            if own.p <= self.largest_p
            and len(own.genes) >= min(_FEWEST_MARKERS, len(all_markers(self.vocabulary, label)))
            and self._is_defined(label, own)
            and (not self.weights or sum(map(self.weights.__getitem__, own.genes)) >= _LEAST_WEIGHT)
            and (mixed or self._speaks_for_programme(label, own))
        ]
        return {label: found[label] for label in sorted(fitting, key=lambda label: (found[label].p, label))}

    def _is_defined(self, label: str, found: Evidence) -> bool:
        entry = self.vocabulary[label]
        needed = _FEWEST_DEFINING if len(entry.defining) > _FEWEST_DEFINING else 1
        if len(entry.defining.intersection(found.genes)) < needed:
            return False
        if entry.needs_broader and not self._is_defined(entry.within, found):
            return False
        return self._weigh(entry.markers.intersection(found.genes)).share >= _SUBTYPE_SHARE * found.share

    def _speaks_for_programme(self, label: str, found: Evidence) -> bool:
        entry = self.vocabulary[label]
        present = [gene for gene in found.genes if gene in entry.defining]
        first = self.members[: _FIRST_MEMBERS_IF_OWN if entry.is_own else _FIRST_MEMBERS]
        is_mostly_there = len(present) > max(len(entry.defining) / 2, 1) and present[0] in first
        return found.share >= _LEAST_SHARE or is_mostly_there

    def _narrowest(self, fitting: Mapping[str, Evidence]) -> str:
        """The best entry, or its best subtype that fits too."""
        best = next(iter(fitting))
        subtypes = {
            label: own for label, own in fitting.items() if best in broader_entries(self.vocabulary, label)
        }
        return self._narrowest(subtypes) if subtypes else best

    def _joined(self, labels: list[str], word: str) -> Label:
        genes = self._weigh(frozenset().union(*(self.markers[label] for label in labels))).genes
        shared = {self.vocabulary[label].within for label in labels}
        if len(labels) > 1 and len(shared) == 1 and all(shared):
            labels = [*shared]
        return Label(word.join(labels), labels, genes)
