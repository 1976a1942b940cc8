"""Factors by their known targets: the user's table, and the test of each programme's members against it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.inputs.annotation import match_genes
from svgmrf.inputs.user_files.gene_lists import checked_genes
from svgmrf.inputs.user_files.tables import BLANK, column_key, number, read_typed_table
from svgmrf.inputs.user_files.text import listing

Targets: TypeAlias = str | Path | pd.DataFrame
# The first that a table has. OmniPath's own `source` and `target` hold the ids of proteins.
_FACTOR = ("source_genesymbol", "tf", "source", "factor", "transcription_factor", "regulator")
_TARGET = ("target_genesymbol", "target", "target_gene", "gene")
_SIGN = ("mor", "weight", "sign")
_FORM = "Give a table with the columns `source` (or `tf`) and `target`, as decoupler writes CollecTRI."
# Measured ones: a factor with fewer is not tested. Two members are often two genes of one family.
_FEWEST_TARGETS, _FEWEST_MEMBERS = 5, 3
_FITTING_ROUNDS = 50
NO_TARGETS = pd.DataFrame(columns=["programme", "factor", "targets"], dtype=object).assign(
    expected=0.0, p=1.0, adjusted_p=1.0
)


def read_targets(given: Targets) -> pd.DataFrame:
    """`factor` and `target`, once for each pair that is not marked as repressed."""
    source, columns = _source(given), _text_columns(given)
    factor, target, sign = (
        next((columns[name] for name in names if name in columns), None)
        for names in (_FACTOR, _TARGET, _SIGN)
    )
    if factor is None or target is None:
        raise InputError(source, f"its columns are {listing(list(columns))}.", _FORM)
    pairs = pd.DataFrame({"factor": factor, "target": target}, dtype=object)
    kept = ~pairs.apply(lambda names: names.str.lower().isin(BLANK)).any(axis=1)
    if sign is not None:
        signs = {cell: number(cell) for cell in set(sign)}
        if unread := sorted(cell for cell, value in signs.items() if value is None):
            remedy = "Write 1 for a target that the factor raises, and -1 for one that it represses."
            raise InputError(source, f"its column of signs holds {listing(unread)}.", remedy)
        kept &= ~(pd.Series(sign).map(signs) < 0)
    elif "is_inhibition" in columns and "is_stimulation" in columns:
        lowers, raises = (
            pd.Series(columns[name]).str.lower().isin(["1", "true"])
            for name in ("is_inhibition", "is_stimulation")
        )
        kept &= raises | ~lowers
    if not kept.any():
        raise InputError(source, "it has no target that a factor raises.", _FORM)
    return pairs[kept].drop_duplicates(ignore_index=True)


def measured_targets(given: Targets, var: pd.DataFrame, species: str) -> pd.DataFrame:
    """The pairs whose target is in `var`. Names are those of `var`, where it has the gene."""
    pairs = read_targets(given)
    names = pd.Series(match_genes(var, {*pairs["target"], *pairs["factor"]}, species).names, dtype=object)
    genes = pd.DataFrame({"gene": names.index, "name": names.to_numpy()}, dtype=object)
    found = pairs.merge(genes, left_on="target", right_on="name")
    if found.empty:
        raise InputError(
            _source(given),
            f"none of its targets, such as {pairs['target'].iloc[0]!r}, is a measured gene.",
            f"Check the species, and name the genes as the sections do, such as {var['symbol'].iloc[0]!r}.",
        )
    factors = found["factor"].map(genes.drop_duplicates("name").set_index("name")["gene"])
    found = pd.DataFrame({"factor": factors.where(factors.notna(), found["factor"]), "target": found["gene"]})
    return found.drop_duplicates(ignore_index=True)


def target_tests(members: Mapping[str, Sequence[str]], pairs: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """The factors with more targets among a programme's members than genes as well studied would give.

    `pairs` holds the targets that could have been members. Each programme's best factors come first.
    """
    (factor, factors), (target, targets) = (
        pd.factorize(pairs[end], sort=True) for end in ("factor", "target")
    )
    sizes, degrees = np.bincount(factor), np.bincount(target)
    chances, size_class, degree_class = _chances(sizes, degrees)
    rows = []
    for programme, genes in members.items():
        places = targets.get_indexer(list(genes))
        places = places[places >= 0]
        each = chances[:, degree_class[places]]
        inside, at_least = np.isin(target, places), _at_least(each)
        counts = np.bincount(factor[inside], minlength=len(sizes))
        for own in np.flatnonzero((counts >= _FEWEST_MEMBERS) & (sizes >= _FEWEST_TARGETS)):
            found = targets[places[np.isin(places, target[inside & (factor == own)])]]
            expected, p = each[size_class[own]].sum(), at_least[size_class[own], counts[own]]
            rows.append((programme, factors[own], ";".join(found), expected, p))
    if not rows:
        return NO_TARGETS
    tests = pd.DataFrame(rows, columns=NO_TARGETS.columns[:-1])
    tests["adjusted_p"] = adjusted_p(
        tests["p"].to_numpy(), len(members) * int((sizes >= _FEWEST_TARGETS).sum())
    )
    tests = tests[tests["adjusted_p"] < alpha]
    return tests.iloc[np.lexsort((tests["p"], pd.Index(members).get_indexer(tests["programme"])))]


def _chances(sizes: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """That a factor has a gene as its target, if the table held nothing but their numbers of entries.

    The odds are a product of one term for each (Rasch's model). Returns them by class, and each one's class.
    """
    (size, size_class, factors), (degree, degree_class, genes) = (
        np.unique(own, return_inverse=True, return_counts=True) for own in (sizes, degrees)
    )
    odds = np.outer(size, degree) / max(sizes.sum(), 1)
    for _ in range(_FITTING_ROUNDS):
        odds *= degree / (factors @ (odds / (1 + odds)))
        odds *= (size / ((odds / (1 + odds)) @ genes))[:, None]
    return odds / (1 + odds), size_class, degree_class


def _at_least(chances: np.ndarray) -> np.ndarray:
    """At [row, k], the chance that k or more of the row's independent events happen."""
    exactly = np.zeros((len(chances), chances.shape[1] + 1))
    exactly[:, 0] = 1
    for own in chances.T[:, :, None]:
        exactly = exactly * (1 - own) + np.roll(exactly, 1, axis=1) * own
    return np.minimum(exactly[:, ::-1].cumsum(axis=1)[:, ::-1], 1)


def _source(given: Targets) -> str | Path:
    return Path(given) if isinstance(given, str | Path) else "targets="


def _text_columns(given: Targets) -> dict[str, list[str]]:
    if isinstance(given, pd.DataFrame):
        return {
            column_key(str(name)): ["" if pd.isna(cell) else str(cell).strip() for cell in cells]
            for name, cells in given.items()
        }
    if not isinstance(given, str | Path):
        raise InputError(
            "targets=", f"it is a {type(given).__name__}.", f"{_FORM} A file or a DataFrame will do."
        )
    table = read_typed_table(
        Path(given), lambda keys: all(set(keys) & set(names) for names in (_FACTOR, _TARGET)), _FORM
    )
    named = [place for place, name in enumerate(table.columns) if name in (*_FACTOR, *_TARGET)]
    for row in table.rows:
        checked_genes(table.path, row.line, [row.cells[place] for place in named if place < len(row.cells)])
    return {name: table.column(name) for name in table.columns if name}
