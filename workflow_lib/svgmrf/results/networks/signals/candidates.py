"""Which known pairs two linked programmes carry."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from svgmrf.inputs.annotation import match_genes
from svgmrf.results.networks.signals.pairs import KnownPairs

COLUMNS = ["sender", "receiver", "ligand", "receptor", "ligand_loading", "receptor_loading", "small_molecule"]
# Ligands and receptors are faint, and seldom among a programme's leading members. So any gene counts whose
# loading is beyond chance, a fair share of the programme's best, and not dwarfed by one on another programme.
_CHANCE_ERRORS, _OF_PROGRAMMES_BEST, _OF_GENES_BEST = 5, 0.2, 0.5


def carried_loadings(
    loadings: pd.DataFrame, members: Mapping[str, Sequence[str]], spots: int
) -> pd.DataFrame:
    """`loadings` (all genes × programmes), with NaN where the programme does not carry the gene."""
    values = np.nan_to_num(loadings.to_numpy(float))
    least = np.maximum(_OF_PROGRAMMES_BEST * values.max(axis=0, initial=0), _CHANCE_ERRORS / np.sqrt(spots))
    carried = (values >= least) & (values >= _OF_GENES_BEST * values.max(axis=1, initial=0, keepdims=True))
    for programme, genes in members.items():
        carried[loadings.index.get_indexer(list(genes)), loadings.columns.get_loc(programme)] = True
    return loadings.where(carried)


def signal_table(
    links: Iterable[tuple[str, str]],
    carried: pd.DataFrame,
    known: KnownPairs,
    var: pd.DataFrame,
    species: str,
) -> tuple[pd.DataFrame, int]:
    """The pairs of each link, in both directions; and the number of known pairs whose genes are measured.

    A complex counts only if the programme carries all its parts, and has the loading of the weakest.
    """
    whole = {name.casefold() for name in [*var["gene"], *var["symbol"], *var.index] if "_" in name}
    sides = {side for pair in known.pairs for side in pair[:2]}
    parts = {side: [part for text in side for part in _split(text, whole)] for side in sides}
    genes_of = defaultdict(list)
    for gene, name in match_genes(var, set().union(*parts.values()), species).names.items():
        genes_of[name.casefold()].append(gene)
    measured = {
        side for side in sides if parts[side] and all(own.casefold() in genes_of for own in parts[side])
    }
    pairs = [pair for pair in known.pairs if pair.ligand in measured and pair.receptor in measured]

    def found_in(programme: str) -> Iterator[tuple[tuple[str, ...], tuple[str, float]]]:
        loading = carried[programme].dropna().to_dict()
        for side in measured:
            options = [[gene for gene in genes_of[own.casefold()] if gene in loading] for own in parts[side]]
            if all(options):
                genes = [max(own, key=loading.__getitem__) for own in options]
                yield side, ("_".join(genes), min(loading[gene] for gene in genes))

    found, rows = {programme: dict(found_in(programme)) for programme in carried.columns}, []
    for first, second in links:
        own = []
        for sender, receiver in ((first, second), (second, first)):
            for pair in pairs:
                ligand, receptor = found[sender].get(pair.ligand), found[receiver].get(pair.receptor)
                if ligand and receptor:
                    own.append((sender, receiver, ligand[0], receptor[0], ligand[1], receptor[1], pair[2]))
        rows += sorted(own, key=lambda row: (-row[4] * row[5], row))
    return pd.DataFrame(rows, columns=COLUMNS).drop_duplicates(COLUMNS[:4]), len(pairs)


def _split(text: str, whole: Collection[str]) -> list[str]:
    """At underscores, but not inside the names `whole`."""
    words, parts = text.split("_"), []
    while words:
        size = next((n for n in range(len(words), 1, -1) if "_".join(words[:n]).casefold() in whole), 1)
        parts.append("_".join(words[:size]))
        words = words[size:]
    return [part for part in parts if part]
