"""Known ligands and receptors: from the user's table, or from the resource that LIANA installs."""

import csv
import re
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.gene_lists import checked_genes
from svgmrf.inputs.user_files.tables import Row, Table, column_key, is_total, read_typed_table
from svgmrf.inputs.user_files.text import listing

NO_PAIRS = (
    "No list of ligands and receptors is at hand, so no signals were sought: give a table of them as "
    "`signals.pairs` (in a notebook, `pairs=`), or install LIANA's with `pip install liana`."
)
# In order of preference. Where a table has both, LIANA's plain `ligand` is one part of its `ligand_complex`,
# and CellChat's is the name of a complex whose genes stand in `ligand.symbol`.
_ENDINGS = (
    *("complex", "symbol", "symbols", "genesymbol", "genesymbols", "approvedsymbol", "gene", "genes"),
    *("", "s", "genename", "name", "ensemblgeneid", "geneid", "id"),
)
_HEADINGS = [
    *((f"ligand{ending}", f"receptor{ending}") for ending in _ENDINGS),
    *(("sourcegenesymbol", "targetgenesymbol"), ("genesymbolintercellsource", "genesymbolintercelltarget")),
    *(("from", "to"), ("source", "target")),
]
_HEADER_HELP = (
    "Head one column `ligand` and one `receptor`, with a pair of gene symbols a row. "
    "Join the parts of a complex with `_`."
)
# An underscore may also be part of a gene's name, which only the data can tell.
_BETWEEN_PARTS = re.compile(r"[\s+&,;|:/()]+")
_NO = {"false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso", "onwaar"}


class Pair(NamedTuple):
    ligand: tuple[str, ...]
    receptor: tuple[str, ...]
    small_molecule: bool = False
    """The ligand's genes make or release the molecule that binds."""


class KnownPairs(NamedTuple):
    pairs: list[Pair]
    source: str
    warnings: list[str]


def known_pairs(given: str | Path | pd.DataFrame | None, species: str) -> KnownPairs | None:
    """None if nothing is given and LIANA is not installed."""
    if isinstance(given, pd.DataFrame):
        cells = given.astype(object).where(given.notna(), "").astype(str).to_numpy().tolist()
        rows = [Row(line, row) for line, row in enumerate(cells, 2)]
        table = Table(Path("pairs"), [column_key(str(name)) for name in given.columns], rows)
        return _from_table(table, "the table that was given")
    if given is not None:
        return read_pairs(Path(given))
    resource = liana_resource()
    return None if resource is None else _from_liana(resource, species)


def read_pairs(path: Path) -> KnownPairs:
    return _from_table(read_typed_table(path, lambda keys: bool(_headings(keys)), _HEADER_HELP), path.name)


def liana_resource() -> Path | None:
    """Found without importing LIANA, which takes many seconds."""
    spec = find_spec("liana")
    folders = spec.submodule_search_locations if spec else None
    paths = (Path(folder, "resource", "omni_resource.csv") for folder in folders or ())
    return next((path for path in paths if path.is_file()), None)


def _from_liana(path: Path, species: str) -> KnownPairs:
    name = "mouseconsensus" if species == "mouse" else "consensus"
    with path.open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row.get("resource") == name]
    if not rows:
        raise InputError(path, f"it has no resource {name!r}.", "Reinstall LIANA, or give `signals.pairs`.")
    pairs = (Pair((row["source_genesymbol"],), (row["target_genesymbol"],)) for row in rows)
    return KnownPairs(list(dict.fromkeys(pairs)), f"LIANA's resource {name}", [])


def _headings(keys: Sequence[str]) -> list[str]:
    plain = {key.replace("_", ""): key for key in keys}
    return next(([plain[a], plain[b]] for a, b in _HEADINGS if a in plain and b in plain), [])


def _from_table(table: Table, source: str) -> KnownPairs:
    if not (headings := _headings(table.columns)):
        raise InputError(table.path, f"its columns are {listing(table.columns)}.", _HEADER_HELP)
    # CellPhoneDB's way to say that the ligand is no protein.
    proteins = table.column("is_ppi") if "is_ppi" in table.columns else [""] * len(table.rows)
    columns = [table.column(heading) for heading in headings]
    if headings == ["ligand", "receptor"] and "interaction_name_2" in table.columns:
        # CellChatDB's first version names a complex, as TGFbR1_R2, and spells out its genes only here.
        for at, name in enumerate(table.column("interaction_name_2")):
            if len(ends := re.split(r"\s+[-–—]\s+", name)) == 2 and "+" in name:
                columns[0][at], columns[1][at] = (side.strip("()").replace("+", "_") for side in ends)
    pairs, halves = [], []
    for row, ligand, receptor, protein in zip(table.rows, *columns, proteins, strict=True):
        if row.cells[0].startswith("#") or is_total(row.cells[0]):
            continue
        sides = [_parts(checked_genes(table.path, row.line, [cell])) for cell in (ligand, receptor)]
        if all(sides):
            pairs.append(Pair(sides[0], sides[1], protein.casefold() in _NO))
        else:
            halves.append(row.line)
    if not pairs:
        raise InputError(table.path, "no row has both a ligand and a receptor.", _HEADER_HELP)
    warning = f"In {source}, line {listing(halves)} lacks a ligand or a receptor, and is left out."
    return KnownPairs(list(dict.fromkeys(pairs)), source, [warning] if halves else [])


def _parts(cells: Iterable[str]) -> tuple[str, ...]:
    """OmniPath writes `COMPLEX:` before the parts, and R writes NA for none."""
    parts = (part for cell in cells for part in _BETWEEN_PARTS.split(cell))
    return tuple(part for part in parts if part not in ("", "COMPLEX", "NA"))
