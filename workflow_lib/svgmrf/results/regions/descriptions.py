"""Describes each region by what is raised in it. No two descriptions are alike."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from svgmrf.results.programmes.labels.choice import Label
from svgmrf.results.programmes.labels.evidence import share_of
from svgmrf.results.programmes.labels.vocabulary import are_related, shipped_vocabulary

# A programme is raised at 1.4 times its level in the other regions, and two standard errors above it.
_RAISED, _ERRORS = 0.5, 2
# A programme names a region if its members, and those behind its label, carry this much of the markers'
# weight. A few mast cells are raised many times over in their stroma, but are not what it is made of.
_SHARE_OF_MEMBERS, _SHARE_OF_LABEL_GENES = 0.2, 0.1
_LABELS_IN_A_NAME, _MARKERS_IN_A_NAME = 2, 2


def raised_programmes(levels: pd.DataFrame, sizes: pd.Series) -> pd.DataFrame:
    """The rows of the programmes' table by region that are raised, most raised first, with their `rise`.

    A level is measured against the whole tissue, which a large region cannot exceed by much. So the rise is
    against the other regions, in log2.
    """
    weight = levels["region"].map(sizes).astype(float)
    amount = weight * np.exp2(levels["level"]).fillna(0)
    rest_amount, rest_weight = (
        own.groupby(levels["programme"]).transform("sum") - own for own in (amount, weight)
    )
    # The floor keeps the rise finite for a programme that the other regions lack.
    rise = levels["level"] - np.log2((rest_amount / rest_weight.where(rest_weight > 0)).clip(lower=1e-3))
    raised = levels.assign(rise=rise)[(rise >= _RAISED) & (rise >= _ERRORS * levels["level_se"])]
    return raised.sort_values(["rise", "programme"], ascending=[False, True])


def leading_labels(of_markers: Label | None, raised: pd.DataFrame, markers: Sequence[str]) -> list[str]:
    """What a region is named by: its markers' label, and then those of the raised programmes that hold them.

    `raised` has the programmes' columns label, label_genes and genes. A second label must rest on other
    markers than the first, since two sources may have two words for one cell type.
    """
    offered = [
        (text, set(evidence.split(";")))
        for text, evidence, members in zip(
            raised["label"], raised["label_genes"], raised["genes"], strict=True
        )
        if share_of(set(members.split(";")), markers) >= _SHARE_OF_MEMBERS
    ]
    offered.sort(key=lambda own: -share_of(own[1], markers))
    labels, explained = (of_markers.text.split(" + "), set(of_markers.genes)) if of_markers else ([], set())
    for text, evidence in offered:
        if share_of(evidence - explained, markers) >= _SHARE_OF_LABEL_GENES:
            new = text.split(" + ")
            labels += [
                own for own in new if not any(are_related(shipped_vocabulary(), own, old) for old in labels)
            ]
            explained |= evidence
    return labels[:_LABELS_IN_A_NAME]


def distinct_descriptions(
    labels: Mapping[str, list[str]], markers: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    """By region. Markers describe a region that has no label, and tell apart those that have the same."""
    if len(labels) == 1:
        return dict.fromkeys(labels, "Whole tissue")
    shown = {region: 0 if own else _MARKERS_IN_A_NAME for region, own in labels.items()}
    while True:
        parts = {region: (labels[region], markers.get(region, [])[:n]) for region, n in shown.items()}
        # "A + B" and "B + A" are the same name.
        keys = {
            region: frozenset(text.casefold() for text in [*own, *genes])
            for region, (own, genes) in parts.items()
        }
        uses = Counter(keys.values())
        alike = [region for region, key in keys.items() if uses[key] > 1]
        longer = [region for region in alike if shown[region] < len(markers.get(region, []))]
        if not longer:
            break
        shown |= {region: shown[region] + 1 for region in longer}
    texts = {region: _text(*own) for region, own in parts.items()}
    return {
        region: f"{text}, region {region}" if text and region in alike else text or f"Region {region}"
        for region, text in texts.items()
    }


def _text(labels: Sequence[str], markers: Sequence[str]) -> str:
    named, marked = " + ".join(labels), f"{', '.join(markers)} high" if markers else ""
    return f"{named} ({marked})" if named and marked else named or marked
