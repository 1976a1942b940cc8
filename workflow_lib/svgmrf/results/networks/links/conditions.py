"""Links compared between conditions, with the patient as the unit."""

import pandas as pd

from svgmrf.annotated.step import Step
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.links.partials import fisher_z
from svgmrf.results.patients.conditions import compare_conditions
from svgmrf.results.patients.design import Design
from svgmrf.tables.catalogue import TABLES


def link_tests(step: Step, design: Design, key: str | None) -> pd.DataFrame:
    """No rows unless the programmes of `key` have links."""
    record = step.may_use("links", key)
    sections = record.table("section_links") if record else pd.DataFrame()
    if sections.empty:
        return pd.DataFrame(columns=list(TABLES["link_tests"].columns))
    return compare_sections(sections, design)


def compare_sections(sections: pd.DataFrame, design: Design) -> pd.DataFrame:
    """From the table `section_links`."""
    values = sections[["section", *PAIR]].assign(
        value=fisher_z(sections["partial"].to_numpy()),
        variance=(sections["standard_error"] / (1 - sections["partial"] ** 2)) ** 2,
    )
    return compare_conditions(values, design, features=PAIR).rename(columns={"effect": "difference"})
