"""The genomes of a matrix's features, and the species that they belong to."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.typed.text import listing

_GENOME_OF = {"human": r"GRCh3\d|hg\d\d", "mouse": r"GRCm3\d|mm\d\d?"}
_OTHER_GENOMES = r"rn\d|mRatBN7\.2|GRCz1\d|[Hh]uman|[Mm]ouse"
_ENSEMBL_OF = {"human": r"ENSG\d", "mouse": r"ENSMUSG\d"}
ENSEMBL_GENE = r"ENS[A-Z]*G\d{6}"
# Whatever precedes an Ensembl id is a genome. Before a symbol, only a known genome's name is. Seurat turns
# the underscores after it into hyphens, and R's make.names turns those into dots.
_PREFIX = re.compile(
    rf"(?!DEPRECATED[-_])(.+?)_+(?:DEPRECATED_)?{ENSEMBL_GENE}"
    rf"|((?:{'|'.join(_GENOME_OF.values())}|{_OTHER_GENOMES})(?:[-_]20\d\d[-_]A)?)[-_.]+[^-_.]"
)
_PADDED = re.compile(r"([A-Za-z][A-Za-z0-9.]+)(__+|--+)[^-_]")
# A few genes of another species are transgenes or spike-ins.
_LEAST_GENOME_SHARE = 0.05


def without_prefixes(features: pd.DataFrame) -> pd.DataFrame:
    """Moves a genome's name from the start of `id` and `symbol` to the column `genome`."""
    stated = features["genome"].mask(features["genome"].str.casefold() == "unknown", "")
    found = _named_genomes(features["id"]) | _named_genomes(features["symbol"])
    genomes = sorted(
        {*found, *stated, *_padded_genomes(features["symbol"])} - {""}, key=lambda name: (-len(name), name)
    )
    if not genomes:
        return features.assign(genome=_by_ensembl_ids(features["id"]))
    # Ten is far above any real reference, and keeps the pattern small for a damaged file.
    prefix = re.compile(rf"^({'|'.join(map(re.escape, genomes[:10]))})[-_.]+")
    named = features["id"].str.extract(prefix)[0]
    named = named.where(named.notna(), features["symbol"].str.extract(prefix)[0])
    return features.assign(
        genome=named.where(named.notna(), stated),
        id=features["id"].str.replace(prefix, "", regex=True),
        symbol=features["symbol"].str.replace(prefix, "", regex=True),
    )


def of_one_genome(
    source: str | Path, features: pd.DataFrame, wanted: str | None
) -> tuple[pd.DataFrame, list[str]]:
    genomes = sorted(set(features["genome"]) - {""})
    if wanted is None and len(genomes) < 2:
        return features, []
    if not genomes:
        return features, [f"`genome` ({wanted!r}) was not used: the file names no genome."]
    for genome in genomes:
        if wanted is not None and genome.casefold() == wanted.rstrip("-_").casefold():
            return features[features["genome"].isin([genome, ""])], []
    choice = "none was chosen" if wanted is None else f"not of {wanted!r}"
    raise InputError(
        source,
        f"it has genes of the genomes {listing(genomes)}, and {choice}.",
        "Name the genome to keep in the sample sheet's `genome` column, the setting `input.genome`, "
        "or `--genome`.",
    )


def species_of(features: pd.DataFrame) -> str:
    """By Ensembl ids, else by the genome's name, else by the symbols' letter case (ACTB or Actb)."""
    ids, genomes = features["id"], features["genome"]
    if ids.str.match(ENSEMBL_GENE).mean() > 0.5:
        shares = {species: ids.str.match(form).mean() for species, form in _ENSEMBL_OF.items()}
    elif genomes.str.contains("|".join(_GENOME_OF.values())).any():
        shares = {species: genomes.str.contains(form).mean() for species, form in _GENOME_OF.items()}
    else:
        symbols = features["symbol"].str
        shares = {
            "human": symbols.match("[A-Z][A-Z0-9]+").mean(),
            "mouse": symbols.match("[A-Z][a-z]").mean(),
        }
    return next((species for species, share in shares.items() if share > 0.6), "unknown")


def _named_genomes(names: pd.Series) -> set[str]:
    """A start that few genes have is part of their name, as in TBCE_ENSG00000285053 or human-APP."""
    starts = Counter(match[match.lastindex or 0] for name in names if (match := _PREFIX.match(name)))
    return {
        start
        for start, uses in starts.items()
        if uses > max(_LEAST_GENOME_SHARE * len(names), 2) or re.match("|".join(_GENOME_OF.values()), start)
    }


def _padded_genomes(symbols: pd.Series) -> list[str]:
    """Cell Ranger pads the names of two genomes to one width, which gives away even unknown ones."""
    padded = Counter(match.end() - 1 for symbol in symbols if (match := _PADDED.match(symbol)))
    if not padded or padded.total() < _LEAST_GENOME_SHARE * len(symbols):
        return []
    starts = symbols.str[: padded.most_common(1)[0][0]].unique()
    whole = 1 < len(starts) <= 3 and all(start.endswith(("-", "_")) for start in starts)
    return [start.rstrip("-_") for start in starts] if whole else []


def _by_ensembl_ids(ids: pd.Series) -> np.ndarray | str:
    """An export may have lost the prefixes of a xenograft, but not the species in its ids."""
    found = {species: ids.str.match(form).to_numpy(bool) for species, form in _ENSEMBL_OF.items()}
    if not len(ids) or min(own.mean() for own in found.values()) < _LEAST_GENOME_SHARE:
        return ""
    return np.select(list(found.values()), list(found), "")
