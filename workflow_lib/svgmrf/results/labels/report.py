"""The programmes' labels, flags and terms on the page."""

from typing import Any

import pandas as pd

from svgmrf.report.declaration import MAX_TERMS, Listing, Part, as_rows
from svgmrf.report.results import Results
from svgmrf.results.labels.vocabulary import shipped_vocabulary


def quoted(results: Results) -> dict[str, Any]:
    summary = results.table("programmes")
    used = (label.split(" + ") for label in summary.loc[summary["label_source"] == "shipped", "label"])
    notes = {
        label: shipped_vocabulary()[label].note
        for own in used
        for label in own
        if label in shipped_vocabulary()
    }
    return {
        "labelled": int((summary["label"] != "").sum()),
        "label_sources": set(summary["label_source"]),
        "label_notes": {label: note for label, note in notes.items() if note},
        "flagged": {kind: as_rows(summary[summary["flag"] == kind]) for kind in ("technical", "chromosome")},
    }


def _evidence(results: Results) -> pd.DataFrame:
    summary = results.table("programmes")
    return summary[summary["label"] != ""]


REPORT = Part(
    listings={
        "programme_labels": Listing("programmes", "programme label label_genes label_source", _evidence),
        "programme_terms": Listing(
            "programme_terms",
            "programme term term_id overlap term_size adjusted_p genes",
            lambda r: r.table("programme_terms").sort_values("adjusted_p", kind="stable"),
            MAX_TERMS,
        ),
    },
    quoted=quoted,
)
