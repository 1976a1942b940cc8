import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.results.programmes.labels.choice import Label
from svgmrf.results.regions.descriptions import distinct_descriptions, leading_labels, raised_programmes


def test_a_large_region_is_measured_against_the_others():
    sizes, amounts = pd.Series({"large": 900, "small": 100}), np.array([4.0, 1.0])
    level = np.log2(amounts / np.average(amounts, weights=sizes))
    levels = pd.DataFrame({"programme": "P1", "region": sizes.index, "level": level, "level_se": 0.1})
    raised = raised_programmes(levels, sizes)
    assert raised["region"].tolist() == ["large"]
    assert raised["rise"].item() == pytest.approx(2)
    assert raised_programmes(levels.assign(level_se=1.5), sizes).empty


def test_a_programme_names_a_region_only_if_it_holds_its_markers():
    programmes = {"Mast cells": "CPA3;KIT", "Myeloid cells": "LYZ;AIF1", "Fibroblasts": "LUM;DCN;FAP"}
    raised = pd.DataFrame(programmes.items(), columns=["label", "genes"])
    raised["label_genes"] = raised["genes"]
    markers = ["LUM", "LYZ", "DCN", "AIF1", "FAP", "CPA3"]
    assert leading_labels(None, raised, markers) == ["Fibroblasts", "Myeloid cells"]
    assert leading_labels(Label("Macrophages", [], []), raised[:2], markers) == ["Macrophages"]
    assert leading_labels(Label("CAFs", [], ["LUM", "DCN", "FAP"]), raised, markers) == [
        "CAFs",
        "Myeloid cells",
    ]
    assert leading_labels(None, raised.assign(label_genes="X"), markers) == []
    assert leading_labels(None, raised[:0], markers) == []


def test_markers_tell_regions_apart():
    labels = {"1": ["Neurons"], "2": ["Neurons"], "3": ["Hypoxia"], "4": [], "5": []}
    markers = {"1": ["A", "B"], "2": ["A", "C"], "3": ["D"], "4": ["E", "F", "G"]}
    assert distinct_descriptions(labels, markers) == {
        "1": "Neurons (A, B high)",
        "2": "Neurons (A, C high)",
        "3": "Hypoxia",
        "4": "E, F high",
        "5": "Region 5",
    }


FEW = st.lists(st.sampled_from("ABC"), unique=True)


@given(st.lists(st.tuples(FEW, FEW), min_size=1, max_size=8))
def test_no_two_descriptions_are_alike(regions):
    labels, markers = ({str(n): own[part] for n, own in enumerate(regions)} for part in (0, 1))
    assert len(set(distinct_descriptions(labels, markers).values()) - {""}) == len(regions)
