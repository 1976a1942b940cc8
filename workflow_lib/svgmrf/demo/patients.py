"""A simulated cohort, as counts. Patients differ in depth, gene means, strengths, couplings and shares."""

from dataclasses import dataclass

import anndata as ad
import numpy as np

from svgmrf.demo.mixture import counted_cohort, planted_layout, smooth_fields

PROGRAMMES, MEMBERS, PAIRS, REGIONS = 3, 20, 40, 3
_OWN_SPREAD, _LOADINGS, _COUPLINGS = 0.5, (0.35, 0.7), (0.5, 0.7)
# Standard deviations between patients: of logarithms, but for the couplings, which are Fisher's z.
BETWEEN = {"depth": 0.3, "means": 0.3, "levels": 0.2, "amplitudes": 0.15, "couplings": 0.15, "shares": 0.3}


@dataclass(frozen=True)
class Treatment:
    """What differs in the treated. It acts on the first pairs, programme, genes of pairs, and region."""

    uncoupled: int = 0
    amplitude: float = 1  # of the first programme. Its strength is about the square.
    level: float = 1  # of the second programme
    share: float = 1  # of the first region, before the shares are scaled to sum to 1
    depth: float = 1
    pair_expression: float = 1  # of the genes of the first 10 pairs


@dataclass(frozen=True)
class Study:
    cohort: ad.AnnData  # with `patient`, `condition` and the planted `region`
    members: list[list[str]]
    pairs: list[tuple[str, str]]


def simulate_study(
    treatment: Treatment,
    *,
    patients: int = 6,
    spots: int = 500,
    genes: int = 300,
    paired: bool = False,
    between: float = 1,
    median_count: float = 3,
    seed: int = 0,
) -> Study:
    """`patients` in each of control and treated, with a section each. `between` scales how they differ.

    In a paired study a patient's two sections share those differences, and add a third of the usual ones.
    Uncoupling then removes a pair's usual coupling and leaves the patient's own.
    """
    rng = np.random.default_rng(seed)
    positions = planted_layout(spots, 1)[0]
    members = rng.permutation(genes)[: PROGRAMMES * MEMBERS].reshape(PROGRAMMES, MEMBERS)
    loadings = np.zeros((PROGRAMMES, genes))
    loadings[np.arange(PROGRAMMES)[:, None], members] = rng.uniform(*_LOADINGS, members.shape)
    first, second = np.sort(rng.permutation(genes)[: 2 * PAIRS].reshape(2, PAIRS), axis=0)
    couplings = np.arctanh(rng.uniform(*_COUPLINGS, PAIRS))
    means = rng.normal(np.log(median_count), 0.8, genes) + rng.normal(0, 0.5, (REGIONS, genes))

    def section(own: dict[str, np.ndarray], effect: Treatment) -> ad.AnnData:
        shares = np.exp(own["shares"]) * [effect.share, 1, 1]
        across = positions[:, 0].argsort(kind="stable").argsort() / len(positions)
        region = np.searchsorted(np.cumsum(shares) / shares.sum(), across, side="right")
        amplitudes = (np.exp(own["amplitudes"]) * [effect.amplitude, 1, 1])[:, None] * loadings
        kept = np.arange(PAIRS) >= effect.uncoupled
        coupling = np.tanh(couplings * kept + own["couplings"] * (kept | paired))
        noise = rng.standard_normal((len(positions), genes))
        noise[:, second] = coupling * noise[:, first] + np.sqrt(1 - coupling**2) * noise[:, second]
        rates = means[region] + own["means"] + own["depth"] + np.log(effect.depth) + _OWN_SPREAD * noise
        # Less half the variance, so that a programme's strength leaves its mean expression alone.
        rates += smooth_fields(positions, PROGRAMMES, rng) @ amplitudes - (amplitudes**2).sum(axis=0) / 2
        rates += (own["levels"] + np.log([1, effect.level, 1])) @ (loadings > 0)
        rates[:, [*first[:10], *second[:10]]] += np.log(effect.pair_expression)
        return counted_cohort(rates, positions, region, rng)

    def differences(scale: float) -> dict[str, np.ndarray]:
        sizes = zip(BETWEEN.items(), (1, genes, PROGRAMMES, PROGRAMMES, PAIRS, REGIONS), strict=True)
        return {name: rng.normal(0, scale * spread, size) for (name, spread), size in sizes}

    sections = {}
    for number in range(patients):
        shared = differences(between * paired)
        for condition, effect in (("control", Treatment()), ("treated", treatment)):
            own = differences(1 / 3 if paired else between)
            name = f"{condition}{number}"
            sections[name] = section({key: shared[key] + own[key] for key in own}, effect)
            patient = f"patient{number}" if paired else name
            sections[name].obs = sections[name].obs.assign(
                section=name, block=name, library_id=name, patient=patient, condition=condition
            )
    cohort = ad.concat(dict(sorted(sections.items())), index_unique="_", merge="same")
    names = cohort.var_names
    return Study(
        cohort, [list(names[row]) for row in members], list(zip(names[first], names[second], strict=True))
    )
