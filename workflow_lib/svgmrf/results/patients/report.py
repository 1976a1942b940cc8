"""Figures and text of patients and conditions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from svgmrf.errors import InputError
from svgmrf.report.declaration import MAX_PANELS, Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, Sheet, lent, pick, row
from svgmrf.report.figures.style import FAINT, INK, MUTED, clipped, dot, plain
from svgmrf.report.results import Results, programme_label
from svgmrf.tissue.spots import display_order

Feature = tuple[str, str, str]
CONDITION_COLOURS = ("#16587f", "#d1652c", "#3b8d6d", "#8a5fa8")
_AXES = {
    "level": "Level (log₂)",
    "strength": "Strength (log₂)",
    "pair": "Correlation",
    "region": "Share of the tissue",
}
_NAMED_PATIENTS = 16
# A feature is what has one value in each patient. `first` and `second` are its names.
FEATURE = ["kind", "first", "second"]
_NAMES = {"programme": ["programme", "measure"], "pair": ["gene_a", "gene_b"], "region": ["region"]}
PATIENT_PANELS = 12
SHARED_PAIRS = 20
_LEADING_TESTS = 4


def patients(
    results: Results,
    ax: Lent = None,
    *,
    programme: Names = None,
    measure: Names = None,
    pair: Sequence[str] | None = None,
    region: Names = None,
) -> Figure:
    """One dot for each patient.

    The panels are the most significant comparisons or, where there are no conditions, the programmes' levels.
    """
    values, tests = patient_values(results), patient_tests(results).drop_duplicates(FEATURE)
    features = _picked(values, programme, measure, pair, region) or _leading(results, values)
    groups = conditions(results)
    if ax is None:
        columns = min(len(features), 4 if len(groups) in (2, 3) else 3)
        rows = math.ceil(len(features) / columns)
        figure = style.chart(2.35 * rows, min(style.WIDTH, 3.7 * columns))
        sheet = Sheet(figure, [figure.add_subplot(rows, columns, n + 1) for n in range(len(features))])
    else:
        sheet = lent(ax, len(features))
    by_feature, best = values.groupby(FEATURE), tests.set_index(FEATURE)
    everyone = display_order(values["patient"])
    for axes, feature in sheet.each(features):
        own = by_feature.get_group(feature)
        if len(groups) > 1:
            _by_condition(axes, own, groups)
        else:
            _by_patient(axes, own, everyone)
        _describe(axes, results, feature, best.loc[feature] if feature in best.index else None, len(groups))
    return sheet.figure


def _picked(
    values: pd.DataFrame, programme: Names, measure: Names, pair: Sequence[str] | None, region: Names
) -> list[Feature]:
    known = set(values[FEATURE].itertuples(index=False, name=None))
    names = {
        kind: display_order(first for own, first, _ in known if own == kind)
        for kind in ("programme", "region")
    }
    features: list[Feature] = []
    if programme is not None or measure is not None:
        chosen = pick("programme", programme, names["programme"], PATIENT_PANELS)
        measures = pick("measure", measure, ["level", "strength"])
        features += [("programme", name, own) for name in chosen for own in measures]
    if pair is not None:
        features.append(("pair", *sorted(pair)))  # type: ignore[arg-type]
    if region is not None:
        features += [("region", name, "") for name in pick("region", region, names["region"])]
    measured = [feature for feature in features if feature in known]
    if features and not measured:
        remedy = "Choose from `sv.get.programme_values`, or a pair from `sv.get.pair_values` as two genes."
        raise InputError("sv.pl.patients", f"no patient has a value for {features[0][1:]}.", remedy)
    return measured


def _leading(results: Results, values: pd.DataFrame) -> list[Feature]:
    ranked = leading_tests(results, PATIENT_PANELS)
    # Near misses only fill the last row of panels.
    ranked = leading_tests(results, 4 * math.ceil(ranked["called"].sum() / 4) or 8)
    if ranked.empty:
        order = {name: number for number, name in enumerate(results.programmes.index)}
        ranked = values[values["second"] != "strength"].drop_duplicates(FEATURE)
        ranked = ranked.sort_values("first", key=lambda names: names.map(order), kind="stable")
    return list(ranked[FEATURE].head(PATIENT_PANELS).itertuples(index=False, name=None))


def _by_condition(ax: Axes, own: pd.DataFrame, groups: list[str]) -> None:
    patients = display_order(own["patient"])
    # A patient keeps one offset, so that the lines of a paired design stay parallel.
    offsets = dict(zip(patients, (np.arange(len(patients)) * 0.618 % 1 - 0.5) * 0.4, strict=True))
    own = own.assign(place=own["condition"].map(groups.index)).sort_values("place", kind="stable")
    own = own.assign(x=own["place"] + own["patient"].map(offsets))
    paths = [dots[["x", "value"]].to_numpy() for _, dots in own.groupby("patient") if len(dots) > 1]
    ax.add_collection(LineCollection(paths, colors=FAINT, linewidths=1, zorder=1))
    colours = [CONDITION_COLOURS[place % len(CONDITION_COLOURS)] for place in own["place"]]
    ax.scatter(own["x"], own["value"], s=34, c=colours, edgecolors="white", linewidths=0.5, zorder=3)
    means = own.groupby("place")["value"].mean()
    ax.hlines(means, means.index - 0.3, means.index + 0.3, color=INK, linewidth=1.3)
    names = [plain(name, 14) for name in groups]
    style.name_columns(ax, range(len(groups)), names, turned=len(names) * max(map(len, names)) > 30)
    ax.set_xlim(-0.6, len(groups) - 0.4)


def _by_patient(ax: Axes, own: pd.DataFrame, everyone: list[str]) -> None:
    x = own["patient"].map(everyone.index)
    if "standard_error" in own:
        reach = 2 * own["standard_error"]
        ax.vlines(x, own["value"] - reach, own["value"] + reach, color=MUTED, linewidth=1)
    ax.scatter(x, own["value"], s=30, color=CONDITION_COLOURS[0], zorder=3)
    name_patients(ax, everyone, _NAMED_PATIENTS)


def name_patients(ax: Axes, patients: list[str], most: int) -> None:
    names = [plain(name, 10) for name in patients] if len(patients) <= most else []
    ax.set_xticks(range(len(names)), names, rotation=90 * (max(map(len, names), default=0) > 2), size=8)
    ax.set(xlim=(-0.6, len(patients) - 0.4), xlabel="" if names else f"{len(patients)} patients")


def _describe(ax: Axes, results: Results, feature: Feature, test: "pd.Series | None", n_groups: int) -> None:
    kind, first, second = feature
    titles = {"programme": programme_label(results, first), "pair": f"{first} – {second}"}
    title = clipped(titles.get(kind) or style.region_name(first, results), 25)
    if test is None:
        ax.set_title(title, size=9)
    else:
        sides = " vs ".join(plain(test[f"condition_{side}"], 8) for side in "ab") + ": "
        verdict = f"adjusted p {test['adjusted_p']:.2g}" if test["called"] else "no clear difference"
        style.heading(ax, title, sides * (n_groups > 2) + verdict, color=INK if test["called"] else MUTED)
    ax.set_ylabel(_AXES[second if kind == "programme" else kind])
    ax.yaxis.set_major_locator(MaxNLocator(nbins=4))
    if kind == "region":
        ax.yaxis.set_major_formatter(
            PercentFormatter(1, decimals=0 if np.ptp(ax.get_ylim()) > 0.05 else None)
        )
    ax.tick_params(axis="x", length=0)
    ax.grid(axis="y")


def shared(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """In which patients each programme and pair is found. The panels are `programmes` and `pairs`."""
    everyone = display_order(patient_units(results)["patient"])
    programmes = results.table("shared_programmes").sort_values("found_in", ascending=False, kind="stable")
    pairs = results.table("shared_pairs").sort_values("found_in", ascending=False, kind="stable")
    programmes, pairs = programmes.head(MAX_PANELS), pairs.head(SHARED_PAIRS)
    names = {
        "programmes": [programme_label(results, name) for name in programmes["programme"]],
        "pairs": [f"{a} – {b}" for a, b in zip(pairs["gene_a"], pairs["gene_b"], strict=True)],
    }

    def draw(axes: Axes, name: str, rows: pd.DataFrame) -> None:
        found = np.array([found_patients(listed, everyone) for listed in rows["found_patients"]])
        y, x = np.indices(found.shape).reshape(2, -1)
        size = min(55, (170 / len(everyone)) ** 2)
        axes.scatter(x, y, s=size, c=np.where(found.ravel(), CONDITION_COLOURS[0], FAINT), linewidths=0)
        counts = zip(names[name], rows["found_in"], rows["patients"], strict=True)
        axes.set_yticks(
            range(len(rows)), [f"{clipped(label, 28)}  {n}/{of}" for label, n, of in counts], size=8
        )
        axes.set(
            ylim=(len(rows) - 0.4, -0.6), title="Programmes" if name == "programmes" else "Coupled pairs"
        )
        name_patients(axes, everyone, 24)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)

    tables = {name: rows for name, rows in (("programmes", programmes), ("pairs", pairs)) if len(rows)}
    painters = {name: lambda axes, name=name: draw(axes, name, tables[name]) for name in tables}
    width = min(style.WIDTH, len(tables) * (3.2 + 0.3 * len(everyone)))
    sheet = row(ax, 1.4 + 0.21 * max(map(len, tables.values())), painters, panel, width=width)
    sheet.legend([(dot(CONDITION_COLOURS[0]), "Found"), (dot(FAINT), "Not found, or not measurable")])
    return sheet.figure


def _stacked(results: Results, suffix: str) -> pd.DataFrame:
    parts = [
        results.table(f"{kind}_{suffix}")
        .assign(kind=kind, **({} if len(names) > 1 else {"second": ""}))
        .rename(columns={"difference": "effect", **dict(zip(names, FEATURE[1:], strict=False))})
        for kind, names in _NAMES.items()
    ]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def patient_values(results: Results) -> pd.DataFrame:
    return _stacked(results, "values")


def patient_tests(results: Results) -> pd.DataFrame:
    """The tested rows of the three tables, best first, with those that pass marked `called`."""
    tests = _stacked(results, "tests").dropna(subset="p").sort_values(["adjusted_p", "p"], kind="stable")
    return tests.assign(called=tests["adjusted_p"] < results.config["patients"]["alpha"])


def patient_units(results: Results) -> pd.DataFrame:
    """Each patient in each of their conditions."""
    return patient_values(results)[["patient", "condition"]].drop_duplicates()


def conditions(results: Results) -> list[str]:
    return [name for name in display_order(patient_units(results)["condition"]) if name]


def leading_tests(results: Results, n: int) -> pd.DataFrame:
    """The best test of `n` features. Calls come first; the kinds take turns, or pairs would fill it."""
    best = patient_tests(results).drop_duplicates(FEATURE)
    best = best.assign(turn=best.groupby(["called", "kind"]).cumcount())
    chosen = best.sort_values(["called", "turn"], ascending=[False, True], kind="stable").head(n)
    return chosen.sort_values(["adjusted_p", "p"], kind="stable")


def found_patients(listed: str, patients: list[str]) -> list[bool]:
    """Whether each of `patients` is in a cell of `found_patients`."""
    return [f"; {patient}; " in f"; {listed}; " for patient in patients]


def cohort_answers(results: Results) -> dict[str, Any]:
    tests, units = patient_tests(results), patient_units(results)
    calls, leading = tests[tests["called"]], leading_tests(results, _LEADING_TESTS)
    names = conditions(results)
    shared = {name: results.table(f"shared_{name}") for name in ("programmes", "pairs")}
    n_patients = units["patient"].nunique()
    return {
        "is_named": not {"patient", "condition"}.isdisjoint(results.tissue.spots),
        "patients": n_patients,
        "conditions": {name: int((units["condition"] == name).sum()) for name in names},
        "paired": bool(tests["paired"].any()),
        "tests": tests["kind"].value_counts().to_dict(),
        "untested": int(_stacked(results, "tests")["p"].isna().sum()),
        "calls": calls["kind"].value_counts().to_dict(),
        "leading": as_rows(leading[leading["called"]]),
        **{
            f"shared_{name}": {
                "total": len(table),
                "all": int((table["found_in"] == n_patients).sum()),
                "most": int((table["found_in"] > n_patients / 2).sum()),
                "one": int((table["found_in"] <= 1).sum()),
            }
            for name, table in shared.items()
        },
        "found_in": shared["programmes"].set_index("programme")["found_in"].to_dict(),
    }


_SIDES, _FOUND = (
    "condition_a condition_b {} adjusted_p patients_a patients_b untested",
    "found_in patients found_patients",
)
REPORT = Part(
    figures={
        "patients": Drawing(
            patients,
            "patients",
            lambda r: len(patient_values(r)),
            "Nothing could be measured by patient.",
            'programme="P3", measure="strength"',
        ),
        "shared": Drawing(
            shared,
            "patients",
            has_rows("shared_programmes", "shared_pairs"),
            "There is no programme or pair to share.",
            'panel="pairs"',
        ),
    },
    listings={
        "programme_tests": Listing("programme_tests", "programme measure " + _SIDES.format("effect")),
        "pair_tests": Listing("pair_tests", "gene_a gene_b " + _SIDES.format("difference")),
        "region_tests": Listing("region_tests", "region " + _SIDES.format("effect")),
        "shared_programmes": Listing("shared_programmes", f"programme {_FOUND}"),
        "shared_pairs": Listing("shared_pairs", f"gene_a gene_b {_FOUND}"),
    },
    quoted=lambda results: {"cohort": cohort_answers(results)},
)
