"""Which columns of obs tell the sections of a merged AnnData apart.

A column is taken where its heading says so and the positions agree. Where only one of the two speaks, the
user is asked: cell types lie over each other just as sections do. Patients, cores and conditions that lie
side by side on one slide are sections too, so that no neighbourhood spans two of them.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core import headings
from svgmrf.inputs.core.groups import (
    FEWEST_IN_A_SECTION,
    FEWEST_SPOTS,
    Overlap,
    as_groups,
    in_runs,
    numbered,
    refines,
)
from svgmrf.inputs.core.headings import AND, BATCH, CONDITION, CORE, FIELD, NONE, PATIENT, SECTION
from svgmrf.inputs.core.locate import SectionSource
from svgmrf.inputs.files import ChoiceError
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.limits import MAX_SECTIONS


class Split(NamedTuple):
    """`key` is None for one section, whose name is ''."""

    key: str | None
    sections: pd.Categorical
    warnings: list[str]
    # Whether the sections are different pieces of tissue, and so never adjacent cuts of one.
    apart: bool = False
    # Whether rows that share a place are cells of one section.
    shared_places: bool = False

    def rows_of(self, path: Path, part: str | None) -> np.ndarray:
        names = self.sections.categories
        if part not in names and (part or len(names) > 1):
            raise InputError(
                path,
                f"it holds several sections: obs[{self.key!r}] has {listing(names)}.",
                "Read it with `svgmrf run`, `svgmrf check` or `sv.read`, which split it.",
            )
        return np.flatnonzero(self.sections.codes == (names.get_loc(part) if part else 0))


class Splitter:
    """`libraries` are the keys of uns["spatial"]. `elements` is the column of a SpatialData table's."""

    def __init__(
        self,
        path: Path,
        obs: pd.DataFrame,
        choices: SectionSource,
        libraries: Iterable[str] = (),
        elements: str | None = None,
    ) -> None:
        self.path, self.obs, self.whole = path, obs, np.zeros(len(obs), np.int64)
        self.key = None if choices.section_key == "auto" else choices.section_key
        groups = _groupings(obs)
        self.codes = {name: own.codes.astype(np.int64) for name, own in groups.items()}
        patients = [column_key(part) for part in (choices.patient_key or "").split(AND)]
        # A column that is true or false marks a part of a tissue.
        self.design = [
            name
            for form in (CORE, PATIENT, CONDITION)
            for name, own in groups.items()
            if (column_key(name) in patients if form is PATIENT and choices.patient_key else _is(form, name))
            and not set(own.categories) <= {"True", "False", ""}
        ]
        if (fields := headings.field_column(obs)) in groups:
            # Fields of view are parts of one section, under whatever name they come.
            own = self.codes[str(fields)]
            for name in groups.keys() - {*self.design, *filter(headings.names_sections, groups)}:
                if refines(own, self.codes[name]) and refines(self.codes[name], own):
                    del self.codes[name]
        self.sure = [name for name in self.codes if _is(SECTION, name)]
        self.sure += [
            name
            for name in self.codes
            if (name == elements or set(groups[name].categories) <= {*libraries}) and name not in self.sure
        ]
        self.named = self.sure + [name for name in self.codes if _is(BATCH, name) and name not in self.sure]

    def stated_groups(self) -> np.ndarray:
        """What the setting and the headings alone tell apart."""
        if (self.key or "").casefold() == NONE:
            return self.whole
        stated = [split_by(self.path, self.obs, self.key).sections.codes] if self.key else []
        names = self.design + self.named * (not self.key)
        return numbered(self.whole, *stated, *(self.codes[name] for name in names))

    def split(self, xy: np.ndarray, lattice: np.ndarray | None = None) -> Split:
        if (self.key or "").casefold() == NONE:
            warnings = [
                f"obs[{name!r}] has {self.codes[name].max() + 1} values, but all spots were read as one "
                "section. Neighbourhoods may span them, and they are not compared."
                for name in self.design[:1]
            ]
            return one_section(len(xy))._replace(warnings=warnings, shared_places=True)
        overlap = Overlap(self.obs.index.astype(str).tolist(), xy, lattice)
        if not self.key:
            return self._by_design(overlap, self._found(overlap))
        split = split_by(self.path, self.obs, self.key)
        is_mapped = self._are_mapped(overlap) and overlap.stacked(split.sections.codes)
        return self._by_design(overlap, split._replace(shared_places=is_mapped))

    def _found(self, overlap: Overlap) -> Split:
        codes, named, warnings = self.codes, self.named, []
        if overlap.stacked(self.whole):
            apart = [name for name in codes if not overlap.stacked(codes[name])]
            if not apart and len(named) < 2 and self._are_mapped(overlap):
                return self._taken(named)._replace(shared_places=True)
            if not (named := [name for name in named if name in apart]):
                raise self._doubt("its spots share places or barcodes, so it holds several sections", apart)
        elif mixed := [name for name in named if overlap.mixed(codes[name], self.whole)]:
            # Spots that interleave on one lattice, without a place in common, are of one capture area.
            # Off a lattice, a batch that is dealt among the cells looks like sections in shuffled rows.
            if overlap.on_lattice and set(mixed).isdisjoint(self.sure):
                named = [name for name in named if name not in mixed]
                warnings = [f"obs[{own!r}] was not taken for sections: it interleaves." for own in mixed]
            elif overlap.on_lattice or not (self.sure or all(in_runs(codes[name]) for name in mixed)):
                raise self._doubt("it names several sections, whose spots interleave", named)
        finest = [name for name in named if all(refines(codes[name], codes[other]) for other in named)]
        if named and (not finest or (named[0] in self.sure and finest[0] not in self.sure)):
            raise self._doubt("its columns divide it into sections in different ways", named)
        within = codes[finest[0]] if finest else self.whole
        if not overlap.on_lattice:
            suspects = [
                name
                for name, own in codes.items()
                if _may_be_sections(name, own) and overlap.mixed(own, within)
            ]
            if suspects:
                raise self._doubt("groups of its spots lie over each other, as sections do", named + suspects)
            if not finest and (tags := overlap.overlaid_tags()):
                raise self._doubt(f"spots whose names hold {listing(tags)} lie over each other", [])
        split = self._taken(finest)
        return split._replace(warnings=warnings + split.warnings)

    def _taken(self, names: list[str]) -> Split:
        if not names:
            return one_section(len(self.obs))
        warning = (
            f"The file was split into sections by obs[{names[0]!r}]. `section_key` names another column."
        )
        return split_by(self.path, self.obs, names[0])._replace(warnings=[warning])

    def _are_mapped(self, overlap: Overlap) -> bool:
        return any(headings.ABOUT_CELLS.search(column_key(name)) for name in self.obs) and overlap.mapped()

    def _by_design(self, overlap: Overlap, split: Split) -> Split:
        """Divides a section that holds several patients, cores or conditions side by side."""
        within = numbered(split.sections.codes)
        dividing = [name for name in self.design if not refines(within, self.codes[name])]
        mixed = [name for name in dividing if overlap.mixed(self.codes[name], within)]
        warnings = [f"obs[{name!r}] does not divide the sections, since it interleaves." for name in mixed]
        if mixed == dividing:
            return split._replace(warnings=split.warnings + warnings)
        columns = {split.key: within} if split.key else {}
        columns |= {name: self.codes[name] for name in dividing if name not in mixed}
        finest = numbered(*columns.values())
        # The fewest columns that tell them all apart name the sections.
        for name in reversed(list(columns)):
            others = [codes for other, codes in columns.items() if other != name]
            if others and refines(numbered(*others), finest):
                del columns[name]
        divided = split_by(self.path, self.obs, AND.join(columns))
        warning = (
            f"One slide holds several patients, cores or conditions, so each value of obs[{divided.key!r}] "
            f"is a section. If it is one piece of tissue, set `section_key` to `{NONE}`."
        )
        return divided._replace(warnings=[*warnings, warning], apart=True, shared_places=split.shared_places)

    def _doubt(self, cause: str, candidates: list[str]) -> ChoiceError:
        candidates = list(dict.fromkeys(candidates))
        cause += (
            f". The candidates are {listing(candidates)}."
            if candidates
            else ", but no column of obs tells them apart."
        )
        return _choice(self.path, cause, candidates, may_be_one=self.obs.index.is_unique)


def split_by(path: Path, obs: pd.DataFrame, key: str) -> Split:
    """The sections that `key` names: one column, or several joined by `+`."""
    columns = {}
    for part in [key] if key in obs else key.split(AND):
        alike = [part] if part in obs else [name for name in obs if column_key(name) == column_key(part)]
        if len(alike) != 1:
            cause = f"its obs has no column {part.strip()!r}. It has {listing(obs, most=40)}."
            raise _choice(path, cause, list(_groupings(obs)))
        columns[alike[0]] = groups = as_groups(obs[alike[0]])
        if "" in groups.categories:
            cause = f"{(groups == '').sum():,} spots have no section in obs[{alike[0]!r}]."
            raise _choice(path, cause, [name for name in _groupings(obs) if name != alike[0]])
    codes = numbered(*(groups.codes for groups in columns.values()))
    if codes.max() >= MAX_SECTIONS:
        cause = f"obs[{key!r}] names {codes.max() + 1:,} sections, and the limit is {MAX_SECTIONS:,}."
        raise _choice(path, cause, list(_groupings(obs)))
    names = ["_".join(own[row] for own in columns.values()) for row in np.unique(codes, return_index=True)[1]]
    if len(set(names)) < len(names):
        names = [f"{name}_{number}" for number, name in enumerate(names, start=1)]
    sections = pd.Categorical.from_codes(codes, pd.Index(names)).reorder_categories(sorted(names))
    apart = any(_is(form, name) for name in columns for form in (CORE, CONDITION, FIELD))
    return Split(AND.join(columns), sections, [], apart)


def one_section(n_spots: int) -> Split:
    return Split(None, pd.Categorical.from_codes(np.zeros(n_spots, np.int8), pd.Index([""])), [])


def _is(form: headings.Heading, name: str) -> bool:
    return bool(form.fullmatch(column_key(name)))


def _groupings(obs: pd.DataFrame) -> dict[str, pd.Categorical]:
    """The columns that have few enough values. A few rows that differ from all others are a slip."""
    most = min(MAX_SECTIONS, len(obs) // FEWEST_SPOTS)
    found = ((str(name), as_groups(own, most)) for name, own in obs.items())
    return {name: own for name, own in found if own is not None and _others(own.codes) >= FEWEST_SPOTS}


def _others(codes: np.ndarray) -> int:
    """The rows outside the largest group."""
    return len(codes) - int(np.bincount(codes).max())


def _may_be_sections(name: str, codes: np.ndarray) -> bool:
    if headings.ABOUT_CELLS.search(key := column_key(name)):
        return False
    is_large = _others(codes) >= min(FEWEST_IN_A_SECTION, len(codes) / 4)
    return bool(headings.ABOUT_SAMPLES.search(key)) or (is_large and in_runs(codes))


def _choice(path: Path, cause: str, candidates: list[str], *, may_be_one: bool = True) -> ChoiceError:
    values = [*candidates, *[NONE] * may_be_one]
    more = f"`{NONE}` reads it as one section." * may_be_one
    return ChoiceError(
        path,
        cause,
        "section_key",
        values,
        more if candidates else f"{more} Else add a column that tells them apart.",
    )
