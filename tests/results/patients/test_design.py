import numpy as np
import pandas as pd
import pytest

from svgmrf.errors import InputError
from svgmrf.results.patients.design import check_design
from svgmrf.results.regions.coincidence import coincidence_warnings


def design(covariates=None, **columns):
    cells = {name: cells.split("|") if isinstance(cells, str) else cells for name, cells in columns.items()}
    sheet = pd.DataFrame(cells)
    if "section" not in sheet:
        sheet["section"] = [f"s{row}" for row in sheet.index]
    if covariates is None:
        covariates = [name for name in columns if name not in ("section", "patient", "condition")]
    return check_design(sheet, covariates, "samples.tsv")


SIX = {"patient": "a|b|c|d|e|f", "condition": "x|x|x|y|y|y"}
PAIRED = {"patient": "a|b|c|a|b|c", "condition": "x|x|x|y|y|y"}


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"patient": "a|a|b|c", "condition": "x|x|y|y"}, "'x' has only one patient"),
        ({"condition": "x|x|y|y"}, "no `patient`"),
        ({"patient": "|||", "condition": "x|x|y|y"}, "no `patient`"),
        ({"patient": "a| |c"}, "'patient' is blank for section 's1'"),
        (SIX | {"condition": ["x", "x", None, "y", "y", np.nan]}, "'condition' is blank .* 's2', 's5'"),
        (SIX | {"sex": "f|m|f||m|f"}, "'sex' is blank"),
        (SIX | {"condition": "Treated|treated |Treated|y|y|y"}, "'Treated', 'treated'"),
        (SIX | {"condition": "no-drug|no-drug|no drug|no drug|y|y"}, "differ only in"),
        ({"patient": "P1|p 1|P2"}, "'P1', 'p 1'"),
        (SIX | {"sex": "f|m|F|m|m|f"}, "'F', 'f'"),
        (SIX | {"batch": "1|1|1|2|2|2", "sex": "f|m|f|m|f|m"}, "confounded with the covariate 'batch':"),
        (SIX | {"batch": "7|7|20|31|31|45"}, "confounded"),
        (SIX | {"dose": "0|0|0|2.5|2.5|2.5"}, "confounded"),
        (PAIRED | {"batch": "u|u|u|v|v|v"}, "confounded"),
        (SIX | {"u": "11|12|14|12|13|15", "v": "11|12|14|11|12|14"}, "'u', 'v' together"),
        (SIX | {"batch": "p|q|r|r|s|t"}, "no degrees of freedom"),
        (SIX | {"age": "50|61|NA|44|>90|58"}, "mixes numbers with 'NA', '>90'"),
        ({"patient": "a|a|b|c|d", "condition": "x|x|x|y|y", "sex": "f|m|f|m|f"}, "sections of patient 'a'"),
        (SIX | {"covariates": ["sex"]}, "no such column"),
        (SIX | {"covariates": ["patient"]}, "cannot be a covariate"),
        (SIX | {"section": "s|s|t|u|v|w"}, "'s' has more than one patient"),
    ],
)
def test_a_design_that_cannot_answer_is_refused(columns, cause):
    with pytest.raises(InputError, match=cause):
        design(**columns)


@pytest.mark.parametrize(
    ("columns", "paired", "residual_df", "warning"),
    [
        (SIX, [False], [4], None),
        (SIX | {"condition": "HER2-|HER2-|HER2- |HER2|HER2|HER2"}, [False], [4], None),
        ({"patient": "a|a|b|c|c|d", "condition": "x|x|x|y|y|y"}, [False], [2], "only two patients"),
        (SIX | {"condition": "x|x|y|y|z|z"}, [False] * 3, [3] * 3, "only two patients"),
        (SIX | {"condition": "x|x|y|y|unknown|unknown"}, [False] * 3, [3] * 3, "missing value"),
        (SIX | {"batch": "4|9|17|4|9|17"}, [False], [2], None),
        (SIX | {"grade": "1|2|3|1|2|3"}, [False], [2], "3 numbered groups"),
        (SIX | {"age": "50|61,5|47|44|70|58"}, [False], [3], "quantity"),
        (SIX | {"age": [30, 31, 32, 70, 71, 72]}, [False], [3], "nearly tell"),
        (PAIRED | {"sex": "f|m|f|f|m|f"}, [True], [2], None),
        (PAIRED | {"batch": "u|u|v|v|v|u"}, [True], [1], None),
        ({"patient": "a|b|c|a|b", "condition": "x|x|x|y|y"}, [True], [1], "patient 'c', in only one"),
        (SIX | {"patient": "a|b|c|a|e|f"}, [False], [4], "separate groups"),
        ({"patient": "a|b|a|b|c|d", "condition": "x|x|y|y|z|z"}, [True, False, False], [1, 2, 2], "only two"),
        (SIX | {"condition": "x|x|x|x|x|x"}, [], [], "none are compared"),
        (SIX | {"condition": "|||||"}, [], [], None),
        ({"patient": "a|b", "sex": "f|"}, [], [], "no effect"),
        ({"section": "s|t"}, [], [], None),
    ],
)
def test_designs_that_work(columns, paired, residual_df, warning):
    found = design(**columns)
    assert [comparison.paired for comparison in found.comparisons] == paired
    assert [len(c.model) - np.linalg.matrix_rank(c.model) for c in found.comparisons] == residual_df
    assert warning in " ".join(found.warnings) if warning else not found.warnings


def test_each_condition_is_compared_with_the_reference():
    sections = pd.DataFrame(
        {"section": list("abcdef"), "patient": list("abcdef"), "condition": list("xxyyzz")}
    )
    sides = [
        (own.condition_a, own.condition_b) for own in check_design(sections, [], "sheet", "y ").comparisons
    ]
    assert sides == [("x", "y"), ("z", "y")]
    (untreated,) = design(patient="a|b|c|d", condition="none|none|statin|statin").comparisons
    assert untreated.condition_b == "none"
    with pytest.raises(InputError, match="Add a column `condition`"):
        check_design(sections.drop(columns="condition"), [], "sheet", "y")


def test_sections_of_one_patient_are_one_unit():
    found = design(patient=pd.Categorical([2, 1, 2, 3]))
    assert found.units["patient"].tolist() == ["1", "2", "3"]
    assert found.unit_of.to_dict() == {"s0": 1, "s1": 0, "s2": 1, "s3": 2}


@pytest.mark.parametrize(
    ("regions", "named"),
    [
        ("aabbccdd", "patients"),
        ("aaaabbbb", "patients"),
        ("ababcdcd", "patients"),
        ("aabbaabb", "sections"),
        ("aabbaa--", "sections"),
        ("abababab", None),
        ("ababacac", None),
        ("aaaaaaaa", None),
    ],
)
def test_labels_that_coincide_with_sections_or_patients(regions, named):
    obs = pd.DataFrame({"section": list("11223344"), "patient": list("ppppqqqq")})
    warnings = coincidence_warnings(pd.Series(list(regions)).replace("-", None), obs)
    assert f"coincide with {named}" in warnings[0] if named else not warnings
