"""The programmes' labels, flags and terms on the page."""

from typing import Any

import pandas as pd

from svgmrf.report.declaration import MAX_TERMS, Listing, Part
from svgmrf.report.results import Results
from svgmrf.results.programmes.labels.vocabulary import shipped_vocabulary
from svgmrf.tables.declaration import text


def quoted(results: Results) -> dict[str, Any]:
    summary = results.table("programmes")
    return {
        "labelled": int((summary["label"] != "").sum()),
        "label_sources": set(summary["label_source"]),
        "flagged": {kind: own.tolist() for kind, own in summary.groupby("flag")["programme"]},
    }


def _evidence(results: Results) -> pd.DataFrame:
    labelled = results.table("programmes").query("label != ''")
    notes = [
        " ".join(
            entry.note
            for own, entry in shipped_vocabulary().items()
            if entry.note and own in label.split(" + ")
        )
        if source == "shipped"
        else ""
        for label, source in zip(labelled["label"], labelled["label_source"], strict=True)
    ]
    return labelled.assign(note=notes)


REPORT = Part(
    listings={
        "programme_labels": Listing(
            "programmes",
            "programme label label_genes label_source note",
            _evidence,
            further={"note": text("", shown="prose")},
        ),
        "programme_terms": Listing(
            "programme_terms",
            "programme term term_id overlap term_size adjusted_p genes",
            lambda r: r.table("programme_terms").sort_values("adjusted_p", kind="stable"),
            MAX_TERMS,
        ),
    },
    quoted=quoted,
)
