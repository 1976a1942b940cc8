"""Gene ids and symbols from an AnnData's var, wherever its exporter put them."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.sections.counts import feature_table
from svgmrf.inputs.sections.genomes import ENSEMBL_GENE
from svgmrf.inputs.typed.text import listing
from svgmrf.inputs.typed.typed_table import column_key
from svgmrf.support.limits import MAX_GENES

_ID_COLUMNS = ("gene_ids", "gene_id", "ensembl_id", "ensembl_ids", "ensembl", "feature_id")
_SYMBOL_COLUMNS = ("symbol", "gene_symbol", "gene_symbols", "gene_name", "gene_names", "feature_name")
# These count only where the index holds no symbols.
_OTHER_SYMBOL_COLUMNS = (
    *("real_gene_name", "gene_short_name", "hgnc_symbol", "mgi_symbol", "symbols", "genename", "genesymbol"),
    *("features", "feature", "feature_names", "gene", "genes", "name", "names", "var_names", "index"),
)


def texts(values: pd.Series | pd.Index) -> list[str]:
    """Trimmed text, with '' for a missing value."""
    return [
        "" if missing else (value.decode() if isinstance(value, bytes) else str(value)).strip()
        for value, missing in zip(values, pd.isna(values), strict=True)
    ]


def var_features(
    source: str | Path, var: pd.DataFrame, other_var: Callable[[], pd.DataFrame | None] = lambda: None
) -> pd.DataFrame:
    """The table of `feature_table`. `other_var` gives the file's second var, which may have the names."""
    features = _features(var)
    if features is None and (other := other_var()) is not None and (named := _features(other)) is not None:
        own, theirs = pd.Index(texts(var.index)), pd.Index(texts(other.index))
        if _are_row_numbers(list(theirs)) and theirs.is_unique and own.isin(theirs).all():
            features = named.iloc[theirs.get_indexer(own)].reset_index(drop=True)
        elif len(var) == len(other) and own.astype(int).is_monotonic_increasing:
            features = named
    if features is None:
        raise InputError(
            source,
            f"its genes have row numbers for names, such as {listing(var.index[:3])}, and no column of var "
            f"is known to hold their symbols. Its columns are {listing(var.columns)}.",
            "Make the symbols the var_names, or save them as var['symbol'].",
        )
    return features


def _features(var: pd.DataFrame) -> pd.DataFrame | None:
    names = texts(var.index)
    numbered = _are_row_numbers(names)
    ids, symbols = _column(var, _ID_COLUMNS), _column(var, _SYMBOL_COLUMNS)
    if symbols is None and (numbered or pd.Series(names, dtype=str).str.contains(ENSEMBL_GENE).mean() > 0.5):
        symbols = _column(var, _OTHER_SYMBOL_COLUMNS)
    if numbered:
        if symbols is None and ids is None:
            return None
        names = _filled(_filled(symbols, ids or names), names)
    return feature_table(
        _filled(ids, names),
        _filled(symbols, names),
        _column(var, ("feature_types", "feature_type")),
        _column(var, ("genome",)),
    )


def _column(var: pd.DataFrame, keys: tuple[str, ...]) -> list[str] | None:
    columns = {column_key(str(column)): column for column in var.columns}
    candidates = (texts(var[columns[key]]) for key in keys if key in columns)
    return next((values for values in candidates if any(values) and not _are_row_numbers(values)), None)


def _filled(values: list[str] | None, fallback: list[str]) -> list[str]:
    return [value or other for value, other in zip(values or fallback, fallback, strict=True)]


def _are_row_numbers(names: list[str]) -> bool:
    """Entrez ids are numbers too, but run far higher."""
    return bool(names) and all(
        name.isdecimal() and len(name) < 9 and int(name) <= MAX_GENES for name in names
    )
