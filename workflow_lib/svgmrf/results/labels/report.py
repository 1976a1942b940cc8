"""The programmes' terms on the page."""

from svgmrf.report.declaration import MAX_TERMS, Listing, Part

REPORT = Part(
    listings={
        "programme_terms": Listing(
            "programme_terms",
            "programme term term_id overlap term_size adjusted_p genes",
            lambda r: r.table("programme_terms").sort_values("adjusted_p", kind="stable"),
            MAX_TERMS,
        )
    }
)
