"""From a matrix's features, or an AnnData's var, to the genes of one genome and their species."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.core.counts import Counts, feature_table
from svgmrf.inputs.files import COPY_AGAIN, ChoiceError
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.limits import MAX_GENES

# Negative controls and unused codes of Xenium, MERSCOPE and CosMx, which exports list among the genes.
_CONTROL = re.compile(
    r"(Neg|System|Genomic)[-_. ]?(Control|Prb|Probe)|False[-_. ]?Code|(Unassigned|Deprecated)[-_. ]?Codeword"
    r"|(Blank|Negative)[-_. ]?\d|(antisense|Intergenic[-_.]Region)[-_.]",
    re.IGNORECASE,
)
_DEPRECATED = re.compile(r"DEPRECATED[-_]")
_GENOME_OF = {"human": r"GRCh3\d|hg\d\d", "mouse": r"GRCm3\d|mm\d\d?"}
_OTHER_GENOMES = r"rn\d|Rnor_6\.0|GRCr8|GRCg\d[ab]|Sscrofa11\.1|mRatBN7\.2|GRCz1\d|[Hh]uman|[Mm]ouse"
_NAME_OF = {"human": "human|sapiens|^hs(a|ap)?$|9606", "mouse": "mouse|musculus|^mmu?$|10090"}
_ENSEMBL_OF = {"human": r"ENSG\d", "mouse": r"ENSMUSG\d"}
ENSEMBL_GENE = r"ENS[A-Z]*G\d{6}"
_VERSIONED = re.compile(r"(ENS[A-Z]*G\d+)\.\d+")
# Whatever precedes an Ensembl id is a genome. Before a symbol, only a known genome's name is. Seurat turns
# the underscores after it into hyphens, and R's make.names turns those into dots.
_PREFIX = re.compile(
    rf"(?!DEPRECATED[-_])(.+?)_+(?:DEPRECATED_)?{ENSEMBL_GENE}"
    rf"|((?:{'|'.join(_GENOME_OF.values())}|{_OTHER_GENOMES})(?:[-_]20\d\d[-_]A)?)[-_.]+[^-_.]"
)
_PADDED = re.compile(r"([A-Za-z][A-Za-z0-9.]+)(__+|--+)[^-_]")
# A few genes of another species are transgenes or spike-ins.
_LEAST_GENOME_SHARE = 0.05
_ID_COLUMNS = ("gene_ids", "gene_id", "ensembl_id", "ensembl_ids", "ensembl", "feature_id")
_SYMBOL_COLUMNS = ("symbol", "gene_symbol", "gene_symbols", "gene_name", "gene_names", "feature_name")
# These count only where the index holds no symbols.
_OTHER_SYMBOL_COLUMNS = (
    *("real_gene_name", "gene_short_name", "hgnc_symbol", "mgi_symbol", "symbols", "genename", "genesymbol"),
    *("features", "feature", "feature_names", "gene", "genes", "name", "names", "var_names", "index"),
)


class Genes(NamedTuple):
    matrix: sparse.csr_matrix
    var: pd.DataFrame
    species: str
    warnings: list[str]


def usable_features(
    source: str | Path, features: pd.DataFrame, genome: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The rows that are genes of one genome, with their names free of its prefix."""
    features = _without_prefixes(_gene_expression(source, features))
    features = features[~_named(features, _DEPRECATED)]
    is_control = _named(features, _CONTROL)
    controls, features = features["symbol"][is_control], features[~is_control]
    if features.empty or (features["id"] == "").any():
        raise InputError(source, "it has no usable genes, or a gene without an id.", COPY_AGAIN)
    features, warnings = _of_one_genome(source, features, genome)
    # One section's ids may have versions and another's none.
    bare = [found[1] if (found := _VERSIONED.fullmatch(own)) else own for own in features["id"].tolist()]
    features = features.assign(id=bare) if len(set(bare)) == features["id"].nunique() else features
    if len(controls):
        warnings.append(f"{len(controls):,} control probes, such as {listing(controls[:1])}, were dropped.")
    return features.assign(
        symbol=features["symbol"].where(features["symbol"] != "", features["id"])
    ), warnings


def expression_genes(counts: Counts, genome: str | None, organism: str = "") -> Genes:
    """The Gene Expression columns of one genome, sorted by gene id."""
    path = counts.path
    features, warnings = usable_features(path, counts.features, genome)
    features = features.sort_values("id", kind="stable")
    matrix = counts.matrix[:, features.index.to_numpy()]
    if (repeated := features["id"].duplicated(keep=False)).any():
        names = listing(features["id"][repeated].unique(), most=3)
        if (features["id"] != features["symbol"])[repeated].any():
            raise InputError(path, f"it lists a gene id twice: {names}.", "Give each gene id once.")
        matrix = _sum_columns(matrix, pd.factorize(features["id"])[0])
        features = features.drop_duplicates("id")
        warnings.append(f"There are no gene ids, so the counts of genes with one symbol were added: {names}.")
    var = pd.DataFrame({"symbol": features["symbol"].to_numpy()}, index=features["id"].to_numpy())
    return Genes(matrix, var, _species(features, organism), warnings)


def _named(features: pd.DataFrame, form: re.Pattern[str]) -> pd.Series:
    names = list(filter(form.match, {*features["id"].tolist(), *features["symbol"].tolist()}))
    return features["id"].isin(names) | features["symbol"].isin(names)


def _gene_expression(path: str | Path, features: pd.DataFrame) -> pd.DataFrame:
    kinds = features["type"].map({own: own.casefold().replace("_", " ") for own in features["type"].unique()})
    if (kinds == "gene expression").any():
        return features[kinds == "gene expression"]
    # Other tools keep a gene's biotype under the same heading.
    if kinds.isin(["", "gene", "protein coding"]).any():
        return features
    raise InputError(
        path,
        f"it has no Gene Expression features, only {listing(features['type'].unique())}.",
        "Give the matrix of the gene expression library.",
    )


def _sum_columns(matrix: sparse.csr_matrix, targets: np.ndarray) -> sparse.csr_matrix:
    ones = np.ones(len(targets), dtype=np.int32)
    return matrix @ sparse.csr_matrix((ones, (np.arange(len(targets)), targets)))


def _without_prefixes(features: pd.DataFrame) -> pd.DataFrame:
    """Moves a genome's name from the start of `id` and `symbol` to the column `genome`."""
    stated = features["genome"].mask(
        features["genome"].str.casefold().isin(["unknown", "na", "nan", "none"]), ""
    )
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


def _of_one_genome(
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
    raise ChoiceError(
        source, f"it has genes of the genomes {listing(genomes)}, and {choice}.", "genome", genomes
    )


def _species(features: pd.DataFrame, organism: str) -> str:
    """By Ensembl ids; else by the organism or genome named; else by the symbols' case (ACTB or Actb)."""
    features = features[:: len(features) // 2_000 + 1]
    ids, genomes = features["id"], features["genome"]
    if ids.str.match(ENSEMBL_GENE).mean() > 0.5:
        shares = {species: ids.str.match(form).mean() for species, form in _ENSEMBL_OF.items()}
    elif organism or (genomes != "").mean() > 0.5:
        return _species_named(organism or genomes[genomes != ""].mode()[0])
    else:
        symbols = features["symbol"].str
        shares = {
            "human": symbols.match("[A-Z][A-Z0-9]+").mean(),
            "mouse": symbols.match("[A-Z][a-z]").mean(),
        }
    return next((species for species, share in shares.items() if share > 0.6), "unknown")


def _species_named(name: str) -> str:
    """By the name of a genome or an organism."""
    found = [
        own for own in _GENOME_OF if re.search(f"{_GENOME_OF[own]}|{_NAME_OF[own]}", name, re.IGNORECASE)
    ]
    return found[0] if len(found) == 1 else "unknown"


def gene_names(
    source: Path, var: pd.DataFrame, other: pd.DataFrame | None, organism: str
) -> tuple[pd.DataFrame, np.ndarray, str]:
    """For every row of `var`, by id: symbol and a distinct `gene`; which rows are genes; and the species."""
    features = var_features(source, var, other)
    usable, _ = usable_features(source, features, None)
    features.loc[usable.index, ["id", "symbol"]] = usable[["id", "symbol"]]
    is_usable = features.index.isin(usable.index)
    symbols, ids = features["symbol"], features["id"]
    repeated = pd.DataFrame({"symbol": symbols, "usable": is_usable}).duplicated(keep=False)
    genes = symbols.mask(repeated & (ids != symbols), symbols + "_" + ids)
    # Genes keep their plain names before features that are no genes.
    copy = genes[np.argsort(~is_usable, kind="stable")].groupby(genes).cumcount().sort_index()
    genes = genes.mask(copy > 0, genes + "-" + copy.astype(str))
    table = pd.DataFrame({"symbol": symbols, "gene": genes})
    return table.set_axis((ids if ids.is_unique else genes).to_numpy()), is_usable, _species(usable, organism)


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
    if not any(own.startswith("ENSMUSG") for own in ids.tolist()):
        return ""
    found = {species: ids.str.match(form).to_numpy(bool) for species, form in _ENSEMBL_OF.items()}
    if min(own.mean() for own in found.values()) < _LEAST_GENOME_SHARE:
        return ""
    return np.select(list(found.values()), list(found), "")


def texts(values: pd.Series | pd.Index) -> list[str]:
    """Trimmed text, with '' for a missing value."""
    return [
        "" if missing else (value.decode() if isinstance(value, bytes) else str(value)).strip()
        for value, missing in zip(values.tolist(), pd.isna(values).tolist(), strict=True)
    ]


def var_features(source: str | Path, var: pd.DataFrame, other: pd.DataFrame | None) -> pd.DataFrame:
    """The table of `feature_table`. `other` is the file's second var, which may have the names."""
    features = _features(var)
    if features is None and other is not None and (named := _features(other)) is not None:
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
    if symbols is None and (
        numbered
        or pd.Series(names[:: len(names) // 2_000 + 1], dtype=str).str.contains(ENSEMBL_GENE).mean() > 0.5
    ):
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
