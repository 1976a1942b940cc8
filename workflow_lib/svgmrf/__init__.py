"""Spatially varying gene networks. The public names load on first use, so importing is cheap."""

from importlib import import_module
from typing import Any

from svgmrf import released

released.install()

_HOMES = {
    "ElemQ": "svgmrf.estimator.model",
    "ElemQSearch": "svgmrf.estimator.search",
    "differential_edges": "svgmrf.estimator.differential",
    "simulate_networks": "svgmrf.estimator.generator",
    "solve": "svgmrf.estimator.fitting.solver",
}

__all__ = ["ElemQ", "ElemQSearch", "differential_edges", "simulate_networks", "solve"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'svgmrf' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
