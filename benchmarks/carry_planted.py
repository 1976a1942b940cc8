"""Pairs of simulated studies that share their genes, and some of their programmes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import svgmrf as sv
from svgmrf.demo.mixture import counted_cohort, planted_layout, smooth_fields


@dataclass(frozen=True)
class Study:
    cohort: AnnData  # with the planted `obs["region"]`, and all genes selected
    activity: np.ndarray  # spots × programmes
    log_depth: np.ndarray


@dataclass(frozen=True)
class Biology:
    """What two studies have in common. Each programme's members come in a run, before all other genes."""

    programmes: int = 6
    members: int = 25
    others: int = 250
    own_spread: float = 0.4  # of each gene's log rate
    additive: bool = False  # programmes add their members' reads, as cNMF assumes, and do not multiply them
    seed: int = 0

    @property
    def sets(self) -> dict[str, list[str]]:
        genes = np.array([f"G{number:05d}" for number in range(self.programmes * self.members)])
        return {f"set{number}": own.tolist() for number, own in enumerate(np.split(genes, self.programmes))}

    def study(
        self,
        number: int,
        *,
        spots: int = 1600,
        reads: float = 1500,
        depth_spread: float = 0.45,
        absent: tuple[int, ...] = (),
        amplitude: float = 1,
        raised: float = 0,
        share_of_genes: float = 1,
    ) -> Study:
        """Two regions, smooth programmes and depths, and reads that are shared out among the genes.

        The members of `absent` programmes are as abundant and as variable as ever, but each on its own.
        `amplitude` and `raised` change the first programme.
        """
        inside = self.programmes * self.members
        common, rng = np.random.default_rng([self.seed, 0]), np.random.default_rng([self.seed, 1 + number])
        means, loadings = common.normal(0, 1, inside + self.others), common.uniform(0.4, 0.8, inside)
        positions, region = planted_layout(spots // 2, 2)
        activity = smooth_fields(positions, self.programmes, rng, reach=200)
        activity[:, 0] = amplitude * activity[:, 0] + raised
        drive = activity.repeat(self.members, axis=1)
        for programme in absent:
            own = slice(programme * self.members, (programme + 1) * self.members)
            drive[:, own] = smooth_fields(positions, self.members, rng, reach=200) if self.own_spread else 0
        log_rates = means + rng.normal(0, 0.3, (2, len(means)))[region]
        log_rates += self.own_spread * rng.standard_normal(log_rates.shape)
        log_rates[:, :inside] += np.log(0.3 + loadings * np.exp(drive)) if self.additive else loadings * drive
        log_depth = depth_spread * smooth_fields(positions, 1, rng)[:, 0]
        rates = np.exp(log_rates)
        counts = rng.poisson(reads * np.exp(log_depth)[:, None] * rates / rates.sum(axis=1, keepdims=True))
        cohort = counted_cohort(np.zeros_like(rates), positions, region, rng)
        cohort.X, cohort.var["selected"] = sparse.csr_matrix(counts.astype(np.int32)), True
        if share_of_genes < 1:
            cohort = cohort[
                :, np.sort(rng.permutation(len(means))[: int(share_of_genes * len(means))])
            ].copy()
        cohort.obs["total_counts"] = np.asarray(cohort.X.sum(axis=1)).ravel()
        cohort.obs["detected_genes"] = cohort.X.getnnz(axis=1)
        return Study(cohort, np.exp(activity) if self.additive else activity, log_depth)


def home_file(biology: Biology, path: Path, **shape: Any) -> dict[str, int]:
    """Saves the programmes of the first study. For each, the planted one that holds most of its members."""
    home = biology.study(0, **shape).cohort
    sv.tl.programmes(home, pairs=False, terms=False, differential=False, unit_um=1)
    sv.save_programmes(home, path)
    members = sv.get.programme_genes(home)
    planted = (members["gene"].str[1:].astype(int) // biology.members).groupby(members["programme"])
    best = {str(name): int(own.mode()[0]) for name, own in planted}
    return {name: number for name, number in best.items() if number < biology.programmes}


def wrong_statuses(
    second: AnnData, path: Path, planted: dict[str, int], *, absent: tuple[int, ...], programmes: int = 6
) -> list[str]:
    """A planted programme that home did not find counts as wrong too."""
    sv.tl.carry(second, path, unit_um=1)
    status = sv.get.carried(second).set_index("programme")["status"]
    wrong = [f"{number} was not found" for number in range(programmes) if number not in planted.values()]
    right = {name: "lost" if number in absent else "kept" for name, number in planted.items()}
    return wrong + [f"{name} is {status[name]}" for name in planted if status[name] != right[name]]


def score_quality(scores: pd.DataFrame, study: Study, planted: dict[str, int]) -> tuple[float, float]:
    """Means over programmes: the correlation with the truth, and that of the scores' error with log depth."""
    figures = []
    for name, number in planted.items():
        score, truth = scores[name].to_numpy(float), study.activity[:, number]
        error = score - np.polyval(np.polyfit(truth, score, 2), truth)
        figures.append([np.corrcoef(score, truth)[0, 1], abs(np.corrcoef(error, study.log_depth)[0, 1])])
    closeness, tie = np.mean(figures, axis=0)
    return float(closeness), float(tie)
