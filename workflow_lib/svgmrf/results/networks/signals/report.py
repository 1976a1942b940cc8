"""The text of the signals. The picture of the links shows each link's own."""

from typing import Any

from svgmrf.report.declaration import Listing, Part
from svgmrf.report.results import Results
from svgmrf.results.networks.signals.pairs import NO_PAIRS


def quoted(results: Results) -> dict[str, Any]:
    ends = results.table("signals")[["sender", "receiver"]].to_numpy()
    return {"signals": len(ends), "signalling_links": len(set(map(frozenset, ends))), "no_pairs": NO_PAIRS}


REPORT = Part(
    listings={
        "signals": Listing("signals", "sender ligand receptor receiver ligand_loading receptor_loading")
    },
    quoted=quoted,
)
