"""In how many patients each programme and coupled pair is found."""

import numpy as np
import pandas as pd
from scipy import stats

from svgmrf.stages.patients.design import Design
from svgmrf.stages.patients.measures import FEATURE
from svgmrf.stages.patients.units import join_sections

# Of the cohort's average strength. With enough spots, any genes of real tissue covary a little.
_LEAST_STRENGTH = 0.1


def count_patients(summaries: pd.DataFrame, design: Design, measure: str, alpha: float) -> pd.DataFrame:
    """For `strength` or `correlation`, at a false discovery rate `alpha` over all features and patients."""
    own = summaries[summaries["measure"] == measure]
    joined = join_sections(
        own, own["section"].map(design.unit_of).map(design.units["patient"]).rename("patient")
    )
    features = [joined[key] for key in FEATURE]
    if measure == "strength":
        z = joined["evidence"].where(joined["value"] >= _LEAST_STRENGTH, -np.inf)
    else:
        z = joined["evidence"] * np.sign(joined["evidence"].groupby(features, observed=True).transform("sum"))
    joined["found"] = stats.false_discovery_control(stats.norm.sf(z.to_numpy(float))) < alpha
    joined["listed"] = (joined["patient"].astype(str) + "; ").where(joined["found"], "")
    counts = joined.groupby(FEATURE, observed=True).agg(
        found_in=("found", "sum"), patients=("found", "size"), found_patients=("listed", "sum")
    )
    counts["found_patients"] = counts["found_patients"].astype(str).str.removesuffix("; ")
    return counts.reset_index().sort_values("found_in", ascending=False, kind="stable")
