"""What the page quotes of the refits."""

from typing import Any

from svgmrf.report.declaration import Part
from svgmrf.report.results import Results


def quoted(results: Results) -> dict[str, Any]:
    scale = results.deltacon_scale
    return {"scale": {} if scale is None else scale.groupby("kind")["similarity"].median().to_dict()}


REPORT = Part(quoted=quoted)
