"""DeltaCon between networks of genes and programmes, and how far apart noise alone would put them.

It is DeltaCon's form for large graphs, in which influence spreads from groups of nodes. Each programme is a
group, and the genes are dealt into further ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.sparse.linalg import splu

from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.results.comparison.deltacon import SCALE_COLUMNS
from svgmrf.results.networks.estimates import PATCHES
from svgmrf.results.networks.joint_fit import Layer
from svgmrf.tables.region_pairs import pair_table

ALPHA = 0.05
_GENE_GROUPS, _REMEASUREMENTS = 32, 24
# All of a programme's ties move by this share with a twentieth more or less of it, which is no difference.
_SLIGHT = 0.1


class Affinities:
    """For the edges of some `layers`. One ε serves for all regions, so that their affinities compare."""

    def __init__(self, layers: Mapping[str, Layer]) -> None:
        self.layers = list(layers.values())
        self.regions = self.layers[0].estimates.regions
        self.fitted = [layer.fusion.fit(layer.estimates) for layer in self.layers]
        self._measured = np.vstack([~np.isnan(layer.estimates.value) for layer in self.layers])
        self._usual = np.abs(np.vstack(self.fitted)).sum(axis=1) / np.maximum(self._measured.sum(axis=1), 1)
        ends = [
            (kind == "link" or (kind == "member" and end == 1), name)
            for kind, layer in layers.items()
            for pair in layer.estimates.ends
            for end, name in enumerate(pair)
        ]
        nodes = {node: number for number, node in enumerate(sorted(set(ends)))}
        self._ends = np.array([nodes[end] for end in ends], int).reshape(-1, 2)
        genes = sum(not is_programme for is_programme, _ in nodes)
        group = np.append(np.arange(genes) % _GENE_GROUPS, _GENE_GROUPS + np.arange(len(nodes) - genes))
        self._seeds = np.eye(group.max(initial=0) + 1)[group]
        self._epsilon = 1 / (1 + max(own.sum(axis=0).max(initial=0) for own in self._adjacency(self.fitted)))

    def roots(self, weights: Sequence[np.ndarray]) -> np.ndarray:
        """Regions × (nodes × groups), from each layer's edges × regions: the roots of (I + ε²D − εA)⁻¹."""
        if not len(self._seeds):
            return np.zeros((len(self.regions), 0))
        found = []
        for own in self._adjacency(weights):
            system = sparse.diags_array(1 + self._epsilon**2 * own.sum(axis=0)) - self._epsilon * own
            found.append(splu(sparse.csc_array(system), "MMD_AT_PLUS_A").solve(self._seeds).ravel())
        return np.sqrt(np.abs(found))

    def parts(self, roots: np.ndarray) -> np.ndarray:
        """The regions' squared distances: in all, and then in what spreads from each programme."""
        by_group = roots.reshape(len(roots), *self._seeds.shape)
        of_programmes = (by_group[..., group] for group in range(_GENE_GROUPS, self._seeds.shape[1]))
        return np.array([_squared_distances(own, own) for own in (roots, *of_programmes)])

    def remeasured(self, centres: Sequence[np.ndarray], rng: np.random.Generator) -> np.ndarray:
        """The roots of networks with the weights `centres`, as each region alone might measure them again."""
        weights = []
        for (estimates, fusion), centre in zip(self.layers, centres, strict=True):
            value = np.where(np.isnan(estimates.value), np.nan, centre + estimates.noise(rng))
            if fusion.kind == "member":
                names, programme = np.unique(estimates.ends[:, 1], return_inverse=True)
                value *= rng.lognormal(0, _SLIGHT, (len(names), len(self.regions)))[programme]
            weights.append(fusion._replace(gamma=0).fit(replace(estimates, value=value)))
        return self.roots(weights)

    def _adjacency(self, weights: Sequence[np.ndarray]) -> list[sparse.csr_array]:
        shape = (len(self._seeds),) * 2
        # An edge that a region has too few reads to measure is not one that it lacks.
        sizes = np.where(self._measured, np.abs(np.vstack(weights)), self._usual[:, None])
        halves = (sparse.csr_array((own, tuple(self._ends.T)), shape) for own in sizes.T)
        return [half + half.T for half in halves]


def deltacon_tests(layers: Mapping[str, Layer]) -> pd.DataFrame:
    """The rows of deltacon.tsv. Two regions differ if their networks lie further apart than their errors."""
    affinities, rng = Affinities(layers), np.random.default_rng(0)
    roots = affinities.roots(affinities.fitted)
    last, noise = affinities.remeasured(affinities.fitted, rng), []
    for _ in range(_REMEASUREMENTS):
        last, before = affinities.remeasured(affinities.fitted, rng), last
        noise.append(affinities.parts(last - before) / 2)
    seen, usual = affinities.parts(roots), np.mean(noise, axis=0)
    # A few programmes can make up most of the noise, so it is a chi-square of few degrees of freedom.
    degrees = 2 * usual**2 / np.maximum(np.var(noise, axis=0, ddof=1), 1e-24)
    p = stats.f.sf(seen / np.maximum(usual, 1e-12), np.maximum(degrees, 1), 2 * (PATCHES - 1))
    # One programme's difference would drown in the noise of all the others, so each part is tested too.
    seen, usual = seen[0], usual[0]
    in_a_part = np.where(seen > usual, (len(p) - 1) * p[1:].min(axis=0, initial=1), 1)
    p = np.minimum(2 * np.minimum(p[0], in_a_part), 1) if len(p) > 1 else p[0]
    values = {"similarity": _similarity(seen), "by_chance": _similarity(usual), "adjusted_p": p}
    table = pair_table(p, affinities.regions, "adjusted_p").assign(
        **{name: pair_table(matrix, affinities.regions, name)[name] for name, matrix in values.items()}
    )
    table["adjusted_p"] = adjusted_p(table["adjusted_p"].to_numpy(float))
    return table.assign(differs=table["adjusted_p"] < ALPHA)


def scale_table(layers: Mapping[str, Layer], *, refits: int, shuffles: int, seed: int) -> pd.DataFrame:
    """The rows of deltacon_scale.tsv. Shuffled regions are those that all measure the tissue's network."""
    affinities, rng = Affinities(layers), np.random.default_rng(seed)
    rows: list[tuple[str, str, str, int, float]] = []
    regions = affinities.regions

    def add(kind: str, replicate: int, similarity: np.ndarray) -> None:
        pairs = pair_table((similarity + similarity.T) / 2, regions, "similarity").to_numpy()
        rows.extend((kind, first, second, replicate, value) for first, second, value in pairs)

    for replicate in range(refits):
        halves = [[own.fusion.fit(half) for half in own.estimates.halves(rng)] for own in layers.values()]
        across = _similarity(_squared_distances(*map(affinities.roots, zip(*halves, strict=True))))
        rows += [
            ("same_region_halves", name, name, replicate, across[k, k]) for k, name in enumerate(regions)
        ]
        add("different_region_halves", replicate, across)
    for replicate in range(shuffles):
        roots = affinities.remeasured([own.estimates.pooled()[0][:, None] for own in layers.values()], rng)
        add("shuffled_labels", replicate, _similarity(_squared_distances(roots, roots)))
    return pd.DataFrame(rows, columns=SCALE_COLUMNS)


def _squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    first, second = first - first[0], second - first[0]
    return np.maximum(np.add.outer((first**2).sum(axis=1), (second**2).sum(axis=1)) - 2 * first @ second.T, 0)


def _similarity(squared_distances: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.sqrt(squared_distances))
