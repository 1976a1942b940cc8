"""The hidden programmes of a simulated tissue: patchy fields, each of which moves a group of genes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from svgmrf.demo.mixture import LOADINGS, linked, smooth_fields
from svgmrf.demo.slide import region_names

MEMBERS = 20
_WEAKENED = 0.5
# Partial correlations, by the numbers of the two programmes.
_SHARED_LINKS, _LINK_OF_LAST_REGION = {(0, 1): 0.4, (1, 2): 0.4}, {(0, 3): 0.6}
LINKED_PROGRAMMES = 4
# The programme that rises towards a structure: its number, its rise in standard deviations, and its reach.
GRADED, _RISE, _REACH_UM = 2, 2.0, 200
_PIECES, _PIECE_RADIUS_UM = 8, 110


@dataclass(frozen=True)
class HiddenProgrammes:
    members: np.ndarray  # programmes × members: numbers of genes
    loadings: np.ndarray  # the same shape: the rise in log rate for one unit of activity
    links: tuple[dict[tuple[int, int], float], ...] = ()  # for each region

    def activity(
        self,
        positions: np.ndarray,
        region: np.ndarray,
        rng: np.random.Generator,
        structure: np.ndarray | None = None,
    ) -> np.ndarray:
        """Spots × programmes. The first programme has half its amplitude in region 0."""
        activity = smooth_fields(positions, len(self.members), rng)
        for number, links in enumerate(self.links):
            activity[region == number] = linked(activity[region == number], links)
        activity[region == 0, :1] *= _WEAKENED
        if structure is not None:
            distance = KDTree(positions[structure]).query(positions)[0]
            activity[:, GRADED] += _RISE * np.exp(-distance / _REACH_UM)
        return activity

    def applied(self, gene_bias: np.ndarray, activity: np.ndarray) -> np.ndarray:
        """The factor of each gene's rate in each spot."""
        if not len(self.members):
            return gene_bias
        factors = np.tile(gene_bias, (len(activity), 1))
        factors[:, self.members] *= np.exp(activity[:, :, None] * self.loadings - self.loadings**2 / 2)
        return factors

    def table(self, names: np.ndarray) -> pd.DataFrame:
        programmes = [f"planted_{number + 1}" for number in range(len(self.members))]
        return pd.DataFrame(
            {
                "programme": np.repeat(programmes, MEMBERS),
                "gene": names[self.members.ravel()],
                "loading": self.loadings.ravel(),
            }
        )

    def link_table(self) -> pd.DataFrame:
        rows = [
            (region, f"planted_{first + 1}", f"planted_{second + 1}", partial)
            for region, links in enumerate(self.links)
            for (first, second), partial in links.items()
        ]
        table = pd.DataFrame(rows, columns=["region", "programme_a", "programme_b", "partial"])
        table["region"] = region_names(table["region"])
        return table.assign(unique=~table.duplicated(["programme_a", "programme_b"], keep=False))


def plant_structure(positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Which spots lie in a few small, round pieces, as vessels do."""
    centres = positions[rng.choice(len(positions), _PIECES, replace=False)]
    return KDTree(centres).query(positions)[0] < _PIECE_RADIUS_UM


def plant_hidden_programmes(
    count: int, first_gene: int, rng: np.random.Generator, linked_regions: int = 0
) -> HiddenProgrammes:
    """All `linked_regions` share two links, and the last has one more."""
    members = first_gene + np.arange(count * MEMBERS).reshape(count, MEMBERS)
    links = [_SHARED_LINKS] * (linked_regions - 1) + [_SHARED_LINKS | _LINK_OF_LAST_REGION]
    return HiddenProgrammes(members, rng.uniform(*LOADINGS, members.shape), tuple(links[:linked_regions]))
