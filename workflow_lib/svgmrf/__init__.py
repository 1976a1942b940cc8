"""Tissue regions, gene programmes and gene networks. Names load on first use, so importing is cheap."""

from typing import TYPE_CHECKING

from svgmrf.support.lazy import lazy_names

if TYPE_CHECKING:
    from svgmrf import get as get
    from svgmrf import pl as pl
    from svgmrf import tl as tl
    from svgmrf.annotated.folder import load as load
    from svgmrf.annotated.write_back import write_back as write_back
    from svgmrf.reading import read as read
    from svgmrf.results.carried.saving import save_programmes as save_programmes

_HOMES = {
    "read": "svgmrf.reading",
    "load": "svgmrf.annotated.folder",
    "save_programmes": "svgmrf.results.carried.saving",
    "write_back": "svgmrf.annotated.write_back",
    "tl": "svgmrf.tl",
    "get": "svgmrf.get",
    "pl": "svgmrf.pl",
    "ElemQ": "svgmrf.estimator.model",
    "ElemQSearch": "svgmrf.estimator.search",
    "differential_edges": "svgmrf.estimator.differential",
    "simulate_networks": "svgmrf.estimator.generator",
    "solve": "svgmrf.estimator.fitting.solver",
}
__all__ = list(_HOMES)
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
