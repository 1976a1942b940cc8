"""A programme's coherence at home, its coherence in another study, and the status that follows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from svgmrf.inputs.annotation import match_genes
from svgmrf.results.carried.coherence import MOST_RIVALS, Coherence, Tissue

# Ratios to home. Across tumours and platforms, common cell types reach 0.4 to 1.2, and clones seldom 0.3.
KEPT_RATIO, LOST_RATIO = 0.4, 0.2
MOST_IF_LOST = 0.5  # the top of the interval
# Any genes of one broad class, such as all that tumour cells make, reach nearly this coherence.
LEAST_KEPT = 0.1
# What stands in for home where there is none: the coherence of a common cell type's programme in spots.
USUAL_COHERENCE = 0.5
# Under this, a programme hardly held together at home, and a ratio to it would be noise.
_LEAST_HOME = 0.02
# Programmes whose sums correlate less than this at home share under a tenth of their variance there.
_RELATED = 0.3
# Among fewer genes, one coupled pair makes a third of the coherence. A programme that small needs most.
FEWEST_GENES, _FEWEST_OF_A_SMALL_ONE = 4, 3
# Some members that were less coherent than this at home stand for all only if there, without counting noise,
# their sum followed the programme with this squared correlation, or with this share of what all reach.
_LOOSE, _WELL_FOLLOWED, _SHARE_FOLLOWED = 0.25, 0.75, 0.9
_CONFIDENCE = 0.95

STATUSES = ("kept", "weaker", "lost", "unmeasured")
JUDGEMENT = [
    *("n_genes", "genes_found", "coherence", "coherence_home", "coherence_ratio", "ratio_low", "ratio_high"),
    *("status", "reason"),
]


@dataclass(frozen=True)
class Carried:
    """One programme: its rows of the programme file, and each one's column here, or -1."""

    name: str
    rows: pd.DataFrame
    places: np.ndarray

    @property
    def found(self) -> pd.DataFrame:
        return self.rows[self.places >= 0]

    @property
    def columns(self) -> np.ndarray:
        return self.places[self.places >= 0]

    @property
    def has_home(self) -> bool:
        return bool(self.rows["coherence"].iloc[0] >= _LEAST_HOME)

    def is_enough(self, genes: int) -> bool:
        return genes >= FEWEST_GENES or (genes >= _FEWEST_OF_A_SMALL_ONE and 2 * genes > len(self.rows))


def locate_genes(
    programmes: pd.DataFrame, var: pd.DataFrame, species: str | None, totals: np.ndarray | None = None
) -> np.ndarray:
    """Each row's gene among those of `var`, or -1. Of two orthologues, the one with the higher total."""
    order = np.arange(len(var)) if totals is None else np.argsort(totals, kind="stable")
    places = np.full(len(programmes), -1)
    # An id is surer than a symbol, which may have been renamed.
    for column in ("gene_id", "gene"):
        if names := set(programmes.loc[places < 0, column]) - {""}:
            matched = match_genes(var, names, species).names
            place_of = {
                matched.get(gene): at for at, gene in zip(order, var["gene"].iloc[order], strict=True)
            }
            found = programmes[column].map(place_of).fillna(-1).to_numpy(int)
            places = np.where(places < 0, found, places)
    # Two names for one gene would correlate perfectly.
    places[programmes.assign(place=places).duplicated(["programme", "place"]).to_numpy()] = -1
    return places


def by_programme(programmes: pd.DataFrame, places: np.ndarray) -> list[Carried]:
    return [
        Carried(str(name), rows, places[rows.index])
        for name, rows in programmes.reset_index(drop=True).groupby("programme", sort=False)
    ]


def home_columns(tissue: Tissue, names: list[str]) -> pd.DataFrame:
    """What the programme file says of home, with a row for each member of the programmes of `tissue`."""
    parts = []
    for name, correlations in zip(names, tissue.correlations(), strict=True):
        related = [
            other for other, r in zip(names, correlations, strict=True) if r >= _RELATED and other != name
        ]
        found = tissue.coherence(name, [other for other in names if other not in (name, *related)])
        # In a short list of unequal members, the genes' means give back a little less than the whole.
        by_gene = found.by_gene.clip(-1, 1)
        implied = found.at_home(by_gene, found.value)
        by_gene *= np.sqrt(found.value / implied) if implied > 0 else 1
        columns = {"gene_coherence": by_gene, "coherence": np.clip(found.value, -1, 1)}
        columns |= {"coherence_se": np.minimum(found.standard_error, 1), "related": ";".join(related)}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def judge(programmes: list[Carried], tissue: Tissue | None) -> pd.DataFrame:
    """A row for each programme. Without `tissue`, there were too few spots to measure any."""
    with_home, rows = [own.name for own in programmes[:MOST_RIVALS] if own.has_home], []
    for own in programmes:
        row: dict[str, object] = {"programme": own.name, "n_genes": len(own.rows)}
        if tissue is None:
            rows.append(row | {"genes_found": len(own.columns)} | _unmeasured("too few spots"))
            continue
        # Where two programmes that were apart at home move as one, the members follow something broader.
        related = {own.name, *own.rows["related"].iloc[0].split(";")}
        rivals = [name for name in with_home if name not in related] if own.has_home else []
        found = tissue.coherence(own.name, rivals)
        rows.append(row | {"genes_found": int(found.counted.sum())} | _verdict(own, found))
    return pd.DataFrame(rows).reindex(columns=["programme", *JUDGEMENT])


def _verdict(own: Carried, found: Coherence) -> dict[str, object]:
    counted = int(found.counted.sum())
    if not own.is_enough(counted) or np.isnan(found.value):
        is_listed = own.is_enough(len(own.columns))
        return _unmeasured(
            "its genes have too few counts" if is_listed else "too few of its genes are measured"
        )
    row: dict[str, object] = {"coherence": min(found.value, 1)}
    reference, doubt = USUAL_COHERENCE, 0.0
    if own.has_home:
        whole, error = own.rows[["coherence", "coherence_se"]].iloc[0].fillna(0)
        reference = found.at_home(own.found["gene_coherence"].to_numpy(), whole)
        needed = min(_WELL_FOLLOWED, _SHARE_FOLLOWED * _followed(whole, len(own.rows)))
        if not reference >= _LEAST_HOME or (reference < _LOOSE and _followed(reference, counted) < needed):
            return row | _unmeasured("the genes measured here were only loosely part of it at home")
        doubt = special.ndtri((1 + _CONFIDENCE) / 2) * error / whole
    ratio = found.value / reference
    margin = special.stdtrit(found.degrees, (1 + _CONFIDENCE) / 2) * found.standard_error / reference
    # Home's own error is relative, so it reaches further up than down.
    low = ratio - np.hypot(margin, ratio * np.expm1(-doubt))
    high = ratio + np.hypot(margin, ratio * np.expm1(doubt))
    if own.has_home:
        row |= {"coherence_home": reference, "coherence_ratio": ratio, "ratio_low": low, "ratio_high": high}
    if low < LOST_RATIO and high >= 1:
        return row | _unmeasured("too few counts or spots to tell kept from lost")
    is_plain = found.value - margin * reference >= LEAST_KEPT
    if not is_plain and reference < LEAST_KEPT / KEPT_RATIO and high >= 1:
        return row | _unmeasured("too faint, here and at home, to tell from any genes of one kind")
    if ratio < LOST_RATIO and high < MOST_IF_LOST:
        status = "lost"
    elif ratio >= KEPT_RATIO and low >= LOST_RATIO and is_plain:
        status = "kept"
    else:
        status = "weaker"
    basis = "ratio to home" if own.has_home else f"no home: coherence against a usual {USUAL_COHERENCE}"
    return row | {"status": status, "reason": basis}


def _followed(coherence: float, genes: int) -> float:
    """The squared correlation of a sum of genes with the factor that they share (Spearman and Brown)."""
    return genes * coherence / (1 + (genes - 1) * coherence)


def _unmeasured(reason: str) -> dict[str, object]:
    return {"status": "unmeasured", "reason": reason}
