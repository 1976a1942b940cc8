"""Figures and text of the states."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from svgmrf.annotated.cohort import as_cohort
from svgmrf.errors import InputError
from svgmrf.report.canvas import GENE_COLOURS, score_range, score_scale, spot_colours
from svgmrf.report.declaration import Drawing, Listing, Part, has_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, Sheet, grid, lent, pick
from svgmrf.report.figures.style import FAINT, INK, MUTED
from svgmrf.report.figures.tissue_panels import canvas_for, picked_sections, show
from svgmrf.report.results import Results, programme_label
from svgmrf.report.tissue import Section
from svgmrf.tissue.counts import gene_counts

_SENTENCES, _NAMED_GENES, _DRAWN_GENES, _MAPPED, _MAPPED_SECTIONS = 6, 4, 12, 3, 4
_EXPRESSION = ScalarMappable(Normalize(0, 1), GENE_COLOURS)
_NEIGHBOURHOOD = 7
_PAIR = ["region_a", "region_b"]


def calls(results: Results) -> pd.DataFrame:
    table = results.table("states")
    return table[table["adjusted_p"] < results.config["states"]["alpha"]]


def contrasts(results: Results) -> list[dict[str, Any]]:
    """For each programme with a call, the two regions between which its calls are strongest.

    Labelled programmes come first. `more` are the genes that are higher in `high`, which has the most.
    """
    called, found = calls(results), []
    called = called.assign(evidence=-np.log(called["adjusted_p"].clip(lower=1e-6)))
    for programme, own in called.groupby("programme"):
        evidence = own.groupby(_PAIR)["evidence"].sum()
        pair = evidence.idxmax()
        rows = own[(own[_PAIR] == pair).all(axis=1)]
        sides = [rows.loc[sign * rows["log2_ratio"] > 0, "gene"].tolist() for sign in (1, -1)]
        (high, more), (low, less) = sorted(zip(pair, sides, strict=True), key=lambda side: -len(side[1]))
        label = results.programmes["label"][programme]
        found.append(
            {"programme": programme, "high": high, "low": low, "label": label, "evidence": evidence.max()}
            | {"more": more[:_NAMED_GENES], "less": less[:_NAMED_GENES]}
        )
    return sorted(found, key=lambda own: (not own["label"], -own["evidence"]))


def _picked(results: Results, programme: Names, region: Names, most: int) -> list[dict[str, Any]]:
    table, leading = results.table("states"), {own["programme"]: own for own in contrasts(results)}
    tested = list(dict.fromkeys([*leading, *table["programme"]]))
    pair = None if region is None else pick("region", region, results.regions)
    if pair is not None and len(set(pair)) != 2:
        raise InputError("region=", f"it names {len(set(pair))}.", "Name the two regions to compare.")
    found = []
    for name in pick("programme", programme, tested, min(len(leading) or most, most) if not pair else None):
        rows = table[table["programme"] == name]
        usual = (leading[name]["high"], leading[name]["low"]) if name in leading else rows[_PAIR].iloc[0]
        high, low = pair or usual
        rows = rows[rows[_PAIR].isin([high, low]).all(axis=1)].set_index("gene")
        if len(rows):
            sign = 1 if rows["region_a"].iloc[0] == high else -1
            rows[["log2_ratio", "low", "high"]] *= sign
            found.append({"programme": name, "high": high, "low": low, "rows": rows})
    if not found:
        cause = "no such programme was compared between these regions."
        raise InputError("region=", cause, "Choose from the rows of `sv.get.states`.")
    return found[: most if programme is None else None]


def states(results: Results, ax: Lent = None, *, programme: Names = None, region: Names = None) -> Figure:
    """For the same amount of a programme, the genes that one of two regions expresses more.

    By default, each programme is drawn between the two regions in which it differs most.
    """
    shown = _picked(results, programme, region, _SENTENCES)
    if ax is None:
        columns = min(len(shown), 3)
        lines = math.ceil(len(shown) / columns)
        figure = style.chart(3.2 * lines, style.WIDTH * max(columns, 1.3) / 3)
        sheet = Sheet(figure, [figure.add_subplot(lines, columns, at + 1) for at in range(len(shown))])
    else:
        sheet = lent(ax, len(shown))
    for axes, own in sheet.each(shown):
        _intervals(axes, results, own)
    return sheet.figure


def _intervals(ax: Axes, results: Results, own: dict[str, Any]) -> None:
    rows = own["rows"].head(_DRAWN_GENES).sort_values("log2_ratio")
    called = rows["adjusted_p"] < results.config["states"]["alpha"]
    sides = np.where(rows["log2_ratio"] > 0, results.colours[own["high"]], results.colours[own["low"]])
    colours, places = np.where(called, sides, FAINT).tolist(), np.arange(len(rows))
    ax.axvline(0, color=MUTED, linewidth=0.7)
    ax.hlines(places, rows["low"], rows["high"], colors=colours, linewidth=2)
    ax.scatter(
        rows["log2_ratio"],
        places,
        c=colours,
        s=30,
        edgecolors=np.where(called, INK, FAINT).tolist(),
        linewidths=0.6,
        zorder=3,
    )
    ax.set_yticks(places, [style.plain(gene) for gene in rows.index], size=8)
    for label, is_called in zip(ax.get_yticklabels(), called, strict=True):
        label.set_color(INK if is_called else style.PALE_INK)
    ax.tick_params(axis="y", length=0)
    ax.set_title(style.wrapped(programme_label(results, own["programme"]), 32), size=9)
    high, low = (style.wrapped(results.region_title(own[side]), 44) for side in ("high", "low"))
    ax.set_xlabel(f"log₂ ratio of {high}\nto {low}", size=8)


def state_maps(
    results: Results, ax: Lent = None, *, programme: Names = None, region: Names = None, section: Names = None
) -> Figure:
    """A row for each programme: two regions, the programme's map, and the maps of two genes that differ."""
    shown = _picked(results, programme, region, _MAPPED)
    labels = results.tissue.spots["region"].to_numpy(str)
    sections = picked_sections(results, section, len(results.tissue.sections))
    if section is None:
        pair = (shown[0]["high"], shown[0]["low"])
        sections.sort(key=lambda own: -min((labels[own.rows] == name).sum() for name in pair))
        sections = sections[:_MAPPED_SECTIONS]
    sheet = grid(ax, 4 * len(shown), 4, footer=0.65, aspect=0.9, title=0.5)
    canvas = canvas_for(sheet, sheet.axes[0], sections)
    genes = [_two_genes(own["rows"], results.config["states"]["alpha"]) for own in shown]
    columns = pd.Index(results.tissue.genes).get_indexer([gene for two in genes for gene in two])
    values = _local_rates(results, sections, columns)
    for at, own in enumerate(shown):
        pair, scores = (own["high"], own["low"]), canvas.means(results.scores[own["programme"]].to_numpy())
        key = [(results.region_title(name), results.colours[name]) for name in pair]
        images = [
            canvas.colours(np.where(np.isin(labels, pair)[:, None], spot_colours(results), to_rgba(FAINT)))
        ]
        images.append(canvas.heat(scores, score_scale(score_range(scores))))
        titles = [("", ""), (programme_label(results, own["programme"]), "Red is more of the programme")]
        for gene, expression in zip(genes[at], values[:, 2 * at : 2 * at + 2].T, strict=True):
            means, ratio = canvas.means(expression), own["rows"]["log2_ratio"][gene]
            top = np.nanquantile(means[means > 0], 0.98) if (means > 0).any() else 1
            images.append(canvas.heat(np.where(means > 0, means / top, np.nan), _EXPRESSION))
            titles.append(
                (gene, f"{2 ** abs(ratio):.1f} times as high in {style.region_name(pair[int(ratio < 0)])}")
            )
        for axes, image, (title, below) in zip(sheet.axes[4 * at :], images, titles, strict=False):
            show(axes, canvas, image, names=not title)
            if title:
                style.heading(axes, style.clipped(title, 34), below, color=MUTED)
            else:
                handles = [style.dot(colour) for _, colour in key]
                axes.legend(
                    handles,
                    [f" {style.clipped(name, 40)}" for name, _ in key],
                    loc="lower left",
                    bbox_to_anchor=(0, 1),
                    fontsize=7.5,
                    borderpad=0,
                    handletextpad=0,
                )
    sheet.colour_bar(_EXPRESSION, "A gene's local expression over its highest; grey is none")
    return sheet.figure


def _local_rates(results: Results, sections: list[Section], columns: np.ndarray) -> np.ndarray:
    """Over each spot's neighbourhood, since one count in a shallow spot would be the highest rate of all."""
    counts = gene_counts(as_cohort(results.source.adata), columns, results.tissue.rows).toarray()
    depth, rates = results.depth[["total_counts"]].to_numpy(), np.zeros(counts.shape)
    for section in sections:
        ranks = range(1, min(_NEIGHBOURHOOD, len(section.rows)) + 1)
        near = section.rows[KDTree(section.xy).query(section.xy, k=list(ranks))[1]]
        rates[section.rows] = counts[near].sum(axis=1) / np.maximum(depth[near].sum(axis=1), 1)
    return rates


def _two_genes(rows: pd.DataFrame, alpha: float) -> list[str]:
    """The clearest, and the clearest of the other direction or else the second."""
    first, *others = rows.index
    opposite = rows[(rows["log2_ratio"] * rows["log2_ratio"][first] < 0) & (rows["adjusted_p"] < alpha)]
    return [first, opposite.index[0] if len(opposite) else others[0]]


def quoted(results: Results) -> dict[str, Any]:
    table, called = results.table("states"), calls(results)
    return {
        "states": contrasts(results),
        "state_programmes": table["programme"].nunique(),
        "state_genes": called["gene"].nunique(),
    }


_NOTHING = "No programme could be compared between two regions."
REPORT = Part(
    figures={
        name: Drawing(
            draw,
            "states",
            lambda r: len(calls(r)),
            _NOTHING,
            'programme="P3", region=["3", "6"]',
            has_rows("states"),
        )
        for name, draw in (("states", states), ("state_maps", state_maps))
    },
    listings={
        "states": Listing(
            "states",
            "programme gene region_a region_b log2_ratio low high adjusted_p",
            lambda results: results.table("states").dropna(subset="p"),
        )
    },
    quoted=quoted,
)
