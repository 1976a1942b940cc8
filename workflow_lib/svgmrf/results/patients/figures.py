"""Figures of patients and conditions, and the rows that they share with the text."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from svgmrf.errors import InputError
from svgmrf.report.declaration import MAX_PANELS
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, Sheet, lent, pick, row
from svgmrf.report.figures.style import FAINT, INK, MUTED, dot, plain
from svgmrf.report.results import Results, programme_label
from svgmrf.results.patients import GENE
from svgmrf.tissue.spots import display_order

CONDITION_COLOURS = ("#16587f", "#d1652c", "#3b8d6d", "#8a5fa8")
_AXES = {
    "level": "Level (log₂)",
    "strength": "Strength (log₂)",
    "pair": "Correlation",
    "link": "Link (Fisher's z)",
    "region": "Share of the tissue",
}
_NAMED_PATIENTS = 16
# A feature is what has one value in each patient. `first` and `second` are its names.
FEATURE = ["kind", "first", "second"]
_NAMES = {
    "programme": ["programme", "measure"],
    "pair": ["gene_a", "gene_b"],
    "link": ["programme_a", "programme_b"],
    "region": ["region"],
}
PATIENT_PANELS, SHARED_PAIRS = 12, 20
_GENE_PANELS, _VOLCANOES, _NAMED_IN_A_VOLCANO = 4, 3, 7


class _Panel(NamedTuple):
    title: str
    axis: str
    values: pd.DataFrame  # patient, condition, value
    tests: pd.DataFrame  # the best first


def patients(
    results: Results,
    ax: Lent = None,
    *,
    programme: Names = None,
    measure: Names = None,
    pair: Sequence[str] | None = None,
    region: Names = None,
) -> Figure:
    """One dot for each patient, and the difference between conditions with its 95% interval.

    The panels are the most significant comparisons or, where there are no conditions, the programmes' levels.
    """
    values = patient_values(results)
    features = _picked(values, programme, measure, pair, region) or _leading(results, values)
    return _draw(results, ax, _feature_panels(results, features))


def link_tests(results: Results, ax: Lent = None) -> Figure:
    """Each patient's value of the links that differ most clearly between conditions."""
    best = patient_tests(results).query("kind == 'link'")[FEATURE].drop_duplicates().head(_GENE_PANELS)
    return _draw(results, ax, _feature_panels(results, list(best.itertuples(index=False, name=None))))


def gene_by_patient(results: Results, ax: Lent = None, *, gene: Names = None, within: Names = None) -> Figure:
    """A gene in each patient, and the difference between conditions with its 95% interval.

    By default, the genes that differ most clearly. A gene that you name is drawn in the whole tissue.
    """
    tests, record = gene_tests(results), results.source.record("patients")
    assert record
    if gene is not None or within is not None:
        places = pick("within", within or "tissue", list(tests["within"].unique()))
        tests = tests[tests["within"].isin(places)]
    if gene is None:
        chosen = tests.drop_duplicates("gene").head(_GENE_PANELS)
    else:
        names = [gene] if isinstance(gene, str) else list(map(str, np.ravel(gene)))  # type: ignore[arg-type]
        if absent := [name for name in names if name not in set(tests["gene"])]:
            cause = f"{absent[0]!r} was not compared there: it is not among the genes, or has too few counts."
            raise InputError("gene=", cause, "Choose from `sv.get.gene_tests`.")
        chosen = tests.set_index("gene", drop=False).loc[names].drop_duplicates(GENE)
    values, panels = record.tables["gene_values"], []
    for _, test in chosen.iterrows():
        own = values[(values[GENE] == test[GENE]).all(axis=1)].drop(columns=GENE).to_numpy().ravel()
        panels.append(
            _Panel(
                f"{test['gene']} in {_place(results, test['within'], test['kind'])}",
                "log₂, for the same amount\nof the programme"
                if test["kind"] == "programme"
                else "log₂ counts per million",
                record.table("units").assign(value=own).dropna(subset="value"),
                tests[(tests[GENE] == test[GENE]).all(axis=1)],
            )
        )
    return _draw(results, ax, panels)


def volcano(results: Results, ax: Lent = None, *, within: Names = None) -> Figure:
    """Each gene's difference between two conditions, against its p.

    By default, the whole tissue, and then the regions and programmes with the most calls.
    """
    tests = gene_tests(results).dropna(subset="p")
    if within is not None:
        tests = tests[tests["within"].isin(pick("within", within, list(tests["within"].unique())))]
    groups = tests.groupby(["kind", "within", "condition_a", "condition_b"])
    calls = groups["called"].sum()
    order = sorted(calls.index, key=lambda place: (place[0] != "tissue", -calls[place]))
    if within is None:
        order = [place for place in order if place[0] == "tissue" or calls[place]] or order
        order = order[: max(_VOLCANOES, len(conditions(results)) - 1)]
    sheet = _sheet(ax, len(order), 3, height=3.9, width=5)
    for axes, (kind, name, a, b) in sheet.each(order):
        own = groups.get_group((kind, name, a, b))
        called = own[own["called"]]
        title = _place(results, name, kind)
        about = f"{len(called):,} of {len(own):,} genes differ"
        style.heading(axes, style.wrapped(title[0].upper() + title[1:], 36), about, color=MUTED)
        _volcano(axes, own, *(_colour(conditions(results).index(side)) for side in (a, b)))
        axes.set(xlabel=style.wrapped(f"log₂ ratio of {a} to {b}", 44), ylabel="−log₁₀ p")
    return sheet.figure


def _volcano(ax: Axes, tests: pd.DataFrame, higher: str, lower: str) -> None:
    tests = tests.assign(height=-np.log10(tests["p"].clip(lower=1e-300)))
    for rows, colour in (
        (~tests["called"], FAINT),
        *((tests["called"] & (tests["effect"] * sign > 0), own) for sign, own in ((1, higher), (-1, lower))),
    ):
        ax.plot(*tests.loc[rows, ["effect", "height"]].T.to_numpy(), ".", ms=4, color=colour, rasterized=True)
    reach, top = 1.5 * tests["effect"].abs().max() or 1, 1.08 * max(tests["height"].max(), 2)
    ax.set(xlim=(-reach, reach), ylim=(0, top))
    for sign in (1, -1):
        # Names stand in a column at each side, where they cannot cover each other.
        named = tests[tests["called"] & (tests["effect"] * sign > 0)].head(_NAMED_IN_A_VOLCANO)
        for rank, (gene, x, y) in enumerate(named[["gene", "effect", "height"]].to_numpy()):
            place, line = (
                (0.98 * sign * reach, top * (0.97 - 0.06 * rank)),
                {"arrowstyle": "-", "color": FAINT, "lw": 0.6},
            )
            ax.annotate(
                plain(gene),
                (x, y),
                place,
                size=7.5,
                ha="right" if sign > 0 else "left",
                va="center",
                arrowprops=line,
            )


def _place(results: Results, within: str, kind: str) -> str:
    if kind == "tissue":
        return "the whole tissue"
    return programme_label(results, within) if kind == "programme" else results.region_title(within)


def _picked(
    values: pd.DataFrame, programme: Names, measure: Names, pair: Sequence[str] | None, region: Names
) -> list[tuple[str, ...]]:
    known = set(values[FEATURE].itertuples(index=False, name=None))
    names = {
        kind: display_order(first for own, first, _ in known if own == kind)
        for kind in ("programme", "region")
    }
    features: list[tuple[str, ...]] = []
    if programme is not None or measure is not None:
        chosen = pick("programme", programme, names["programme"], PATIENT_PANELS)
        measures = pick("measure", measure, ["level", "strength"])
        features += [("programme", name, own) for name in chosen for own in measures]
    if pair is not None:
        features.append(("pair", *sorted(pair)))
    if region is not None:
        features += [("region", name, "") for name in pick("region", region, names["region"])]
    measured = [feature for feature in features if feature in known]
    if features and not measured:
        remedy = "Choose from `sv.get.programme_values`, or a pair from `sv.get.pair_values` as two genes."
        raise InputError("sv.pl.patients", f"no patient has a value for {features[0][1:]}.", remedy)
    return measured


def _leading(results: Results, values: pd.DataFrame) -> list[tuple[str, ...]]:
    ranked = leading_tests(results, PATIENT_PANELS)
    # Near misses only fill the last row of panels.
    ranked = leading_tests(results, 4 * math.ceil(ranked["called"].sum() / 4) or 4)
    ranked = ranked.merge(values[FEATURE].drop_duplicates())
    if ranked.empty:
        order = {name: number for number, name in enumerate(results.programmes.index)}
        ranked = values[(values["second"] != "strength") & (values["kind"] != "link")].drop_duplicates(
            FEATURE
        )
        ranked = ranked.sort_values("first", key=lambda names: names.map(order), kind="stable")
    return list(ranked[FEATURE].head(PATIENT_PANELS).itertuples(index=False, name=None))


def _feature_panels(results: Results, features: list[tuple[str, ...]]) -> list[_Panel]:
    values, tests, panels = patient_values(results), patient_tests(results), []
    for feature in features:
        kind, first, second = feature
        if kind == "link":
            title = f"{programme_label(results, first)} with {programme_label(results, second)}"
        else:
            title = f"{first} – {second}" if kind == "pair" else _place(results, first, kind)
        own, tested = (rows[(rows[FEATURE] == list(feature)).all(axis=1)] for rows in (values, tests))
        panels.append(_Panel(title, _AXES[second if kind == "programme" else kind], own, tested))
    return panels


def _sheet(ax: Lent, n: int, most: int, *, height: float, width: float) -> Sheet:
    if ax is not None:
        return lent(ax, n)
    columns, rows = min(n, most), math.ceil(n / most)
    figure = style.chart(height * rows, min(style.WIDTH, width * columns))
    return Sheet(figure, [figure.add_subplot(rows, columns, at + 1) for at in range(n)])


def _draw(results: Results, ax: Lent, panels: list[_Panel]) -> Figure:
    groups, everyone = conditions(results), display_order(patient_units(results)["patient"])
    sheet = _sheet(ax, len(panels), 4 if len(groups) == 2 else 3, height=3 if groups else 2.4, width=3.7)
    for axes, panel in sheet.each(panels):
        title = style.wrapped(panel.title, 26)
        if len(groups) > 1:
            _by_condition(axes, panel.values, groups)
        else:
            _by_patient(axes, panel.values, everyone)
        if len(panel.tests):
            _difference(axes, title, panel, groups)
        else:
            axes.set_title(title, size=9)
        axes.set_ylabel(panel.axis)
        axes.yaxis.set_major_locator(MaxNLocator(nbins=4))
        if panel.axis == _AXES["region"]:
            axes.yaxis.set_major_formatter(PercentFormatter(1, 0 if np.ptp(axes.get_ylim()) > 0.05 else None))
        axes.tick_params(axis="x", length=0)
        axes.grid(axis="y")
    return sheet.figure


def _colour(place: int) -> str:
    return CONDITION_COLOURS[place % len(CONDITION_COLOURS)]


def _by_condition(ax: Axes, own: pd.DataFrame, groups: list[str]) -> None:
    patients = display_order(own["patient"])
    # A patient keeps one offset, so that the lines of a paired design stay parallel.
    offsets = dict(zip(patients, (np.arange(len(patients)) * 0.618 % 1 - 0.5) * 0.4, strict=True))
    own = own.assign(place=own["condition"].map(groups.index)).sort_values("place", kind="stable")
    own = own.assign(x=own["place"] + own["patient"].map(offsets))
    paths = [dots[["x", "value"]].to_numpy() for _, dots in own.groupby("patient") if len(dots) > 1]
    ax.add_collection(LineCollection(paths, colors=FAINT, linewidths=1, zorder=1))
    colours = own["place"].map(_colour).tolist()
    ax.scatter(own["x"], own["value"], s=34, c=colours, edgecolors="white", linewidths=0.5, zorder=3)
    means = own.groupby("place")["value"].mean()
    ax.hlines(means, means.index - 0.3, means.index + 0.3, color=INK, linewidth=1.3)
    names = [style.wrapped(name, 14) for name in groups]
    style.name_columns(ax, range(len(groups)), names, turned=len(names) * max(map(len, names)) > 18)
    ax.set_xlim(-0.6, len(groups) - 0.4)


def _difference(ax: Axes, title: str, panel: _Panel, groups: list[str]) -> None:
    """Beside the dots, on an axis of its own whose zero is the mean of the second condition."""
    test = panel.tests.iloc[0]
    verdict = "not tested" if np.isnan(test["p"]) else "no clear difference"
    verdict = f"adjusted p {test['adjusted_p']:.2g}" if test["called"] else verdict
    about = f"{test['patients_a']} vs {test['patients_b']} patients: {verdict}"
    style.heading(ax, title, about, color=INK if test["called"] else MUTED)
    if np.isnan(test["effect"]):
        return
    zero, place = (
        panel.values.loc[panel.values["condition"] == test["condition_b"], "value"].mean(),
        len(groups) - 0.3,
    )
    ax.hlines(
        zero, groups.index(test["condition_b"]), place + 0.3, color=MUTED, linewidth=0.7, linestyles=":"
    )
    colour = _colour(groups.index(test["condition_a"]))
    ax.plot([place] * 2, [zero + test["low"], zero + test["high"]], color=colour, linewidth=1.6)
    ax.plot(place, zero + test["effect"], "D", color=colour, markersize=5)
    ax.set_xlim(right=place + 0.3)
    scale = ax.secondary_yaxis("right", functions=(lambda y: y - zero, lambda y: y + zero))
    scale.yaxis.set_major_locator(MaxNLocator(nbins=4))
    scale.set_ylabel("Difference", size=8)
    if panel.axis == _AXES["region"]:
        scale.yaxis.set_major_formatter(PercentFormatter(1))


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
            range(len(rows)), [f"{plain(label, 60)}  {n}/{of}" for label, n, of in counts], size=8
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


def stacked(results: Results, suffix: str) -> pd.DataFrame:
    parts = [
        results.table(f"{kind}_{suffix}")
        .assign(kind=kind, **({} if len(names) > 1 else {"second": ""}))
        .rename(columns={"difference": "effect", **dict(zip(names, FEATURE[1:], strict=False))})
        for kind, names in _NAMES.items()
    ]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def patient_values(results: Results) -> pd.DataFrame:
    return stacked(results, "values")


def _best_first(results: Results, tests: pd.DataFrame) -> pd.DataFrame:
    tests = tests.sort_values(["adjusted_p", "p"], kind="stable")
    return tests.assign(called=tests["adjusted_p"] < results.config["patients"]["alpha"])


def patient_tests(results: Results) -> pd.DataFrame:
    """The tested rows of all tables but the genes', best first, with those that pass marked `called`."""
    return _best_first(results, stacked(results, "tests").dropna(subset="p"))


def gene_tests(results: Results) -> pd.DataFrame:
    return _best_first(results, results.table("gene_tests"))


def patient_units(results: Results) -> pd.DataFrame:
    """Each patient in each of their conditions."""
    return patient_values(results)[["patient", "condition"]].drop_duplicates()


def conditions(results: Results) -> list[str]:
    """The reference first."""
    names = [name for name in display_order(patient_units(results)["condition"]) if name]
    return sorted(names, key=lambda name: name != results.config["patients"]["reference"])


def leading_tests(results: Results, n: int) -> pd.DataFrame:
    """The best test of `n` features. Calls come first; the kinds take turns, or pairs would fill it."""
    best = patient_tests(results).drop_duplicates(FEATURE)
    best = best.assign(turn=best.groupby(["called", "kind"]).cumcount())
    chosen = best.sort_values(["called", "turn"], ascending=[False, True], kind="stable").head(n)
    return chosen.sort_values(["adjusted_p", "p"], kind="stable")


def found_patients(listed: str, patients: list[str]) -> list[bool]:
    """Whether each of `patients` is in a cell of `found_patients`."""
    return [f"; {patient}; " in f"; {listed}; " for patient in patients]
