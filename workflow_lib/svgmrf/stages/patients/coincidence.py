"""Region labels that only restate where a spot came from."""

import pandas as pd

# A few stray spots do not make a section a mixture of regions.
_NEARLY_ALL = 0.95


def labels_are_sections(regions: pd.Series, sections: pd.Series) -> bool:
    """Whether there are several regions, and each section lies within one of them."""
    spots = _spots(regions, sections)
    return spots.idxmax(axis=0).nunique() > 1 and spots.max(axis=0).sum() >= _NEARLY_ALL * spots.sum().sum()


def coincidence_warnings(regions: pd.Series, obs: pd.DataFrame) -> list[str]:
    """For the tests between regions, whose unit is the spot. `regions` is blank where a spot has none."""
    whole = labels_are_sections(regions, obs["section"])
    for column in ("condition", "patient", "section"):
        if column not in obs:
            continue
        spots = _spots(regions, obs[column])
        # Labels such as "tumour_treated" and "tumour_control" divide sections, yet each keeps to its own.
        nested = (
            spots.idxmax(axis=1).nunique() > 1
            and (spots.max(axis=1) >= _NEARLY_ALL * spots.sum(axis=1)).all()
        )
        if nested or (whole and column == "section"):
            return [
                f"The region labels coincide with {column}s. Tests between regions treat spots as "
                "independent, so a call says only that these sections differ, as any two patients do. To "
                "compare conditions, give `patient` and `condition` in the sample sheet (`sv.tl.patients` in "
                "a notebook): see docs/patients.md."
            ]
    return []


def _spots(regions: pd.Series, origins: pd.Series) -> pd.DataFrame:
    return pd.crosstab(regions.to_numpy(object), origins.to_numpy(object))
