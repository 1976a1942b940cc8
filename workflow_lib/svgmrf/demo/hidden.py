"""The hidden programmes of a simulated tissue: patchy fields, each of which moves a group of genes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from svgmrf.demo.mixture import LOADINGS, smooth_fields

MEMBERS = 20
_WEAKENED = 0.5


@dataclass(frozen=True)
class HiddenProgrammes:
    members: np.ndarray  # programmes × members: numbers of genes
    loadings: np.ndarray  # the same shape: the rise in log rate for one unit of activity

    def activity(self, positions: np.ndarray, region: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Spots × programmes. The first programme has half its amplitude in region 0."""
        activity = smooth_fields(positions, len(self.members), rng)
        activity[region == 0, :1] *= _WEAKENED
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


def plant_hidden_programmes(count: int, first_gene: int, rng: np.random.Generator) -> HiddenProgrammes:
    members = first_gene + np.arange(count * MEMBERS).reshape(count, MEMBERS)
    return HiddenProgrammes(members, rng.uniform(*LOADINGS, members.shape))
