"""Enrichr's libraries of gene sets: their download, and the copy that a run keeps."""

import csv
import re
from collections.abc import Mapping
from concurrent.futures import Future
from pathlib import Path
from threading import Thread

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.gene_lists import DATE, GeneSet

SAVED_ENDING = ".enrichr.gmt"
DEADLINE_S = 180.0
_GO_TERM = re.compile(r"(?P<name>.+) \((?P<id>GO:\d{7})\)")


def enrichr_gene_sets(library: str) -> dict[str, GeneSet]:
    """Download one of Enrichr's libraries."""
    try:
        downloaded = _download(library)
    except Exception as error:  # gseapy raises bare Exceptions
        raise InputError(
            "enrichment.gene_sets",
            f"the Enrichr library {library!r} could not be downloaded from maayanlab.cloud ({error}).",
            "Check its name and the network, give a GMT file, or drop the setting to use the shipped sets.",
        ) from error
    gene_sets = {}
    for title, genes in downloaded.items():
        term = _GO_TERM.fullmatch(title)
        gene_sets[term["id"] if term else title] = GeneSet(term["name"] if term else title, frozenset(genes))
    return gene_sets


def save_library(gene_sets: Mapping[str, GeneSet], path: str | Path) -> None:
    """As a GMT file, without the dates that some libraries have for genes: no user can mend those."""
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows(
            [name, own.description, *sorted(gene for gene in own.genes if not DATE.fullmatch(gene))]
            for name, own in gene_sets.items()
        )


def _download(library: str) -> dict[str, list[str]]:
    """gseapy waits for ever, so it runs in a thread that can be abandoned."""
    import gseapy

    result: Future[dict[str, list[str]]] = Future()

    def fetch() -> None:
        try:
            result.set_result(gseapy.get_library(library, max_size=10**6))
        except Exception as error:
            result.set_exception(error)

    thread = Thread(target=fetch, daemon=True)
    thread.start()
    thread.join(DEADLINE_S)
    if not result.done():
        raise TimeoutError(f"no answer within {DEADLINE_S:g} s")
    if not result.result():
        raise ValueError("it holds no gene sets")
    return result.result()
