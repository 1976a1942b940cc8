"""What every function of `svgmrf.tl` shares: the config's defaults and checks, `copy=`, progress and help."""

import inspect
import os
import sys
from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from threadpoolctl import ThreadpoolController

from svgmrf.annotated import records
from svgmrf.annotated.cohort import READING
from svgmrf.annotated.step import one_call
from svgmrf.annotated.under_tissue import working_under_tissue
from svgmrf.config.schema import key_rules, typed_value
from svgmrf.errors import InputError
from svgmrf.support.progress import progress_shown

_Function = TypeVar("_Function", bound=Callable[..., Any])
_COMMON_HELP = {
    "adata": "Spots × genes, with raw counts and `obsm['spatial']`.",
    "groupby": "The column of `obs` that holds the regions. Spots with no label are left out. "
    "If `sv.tl.regions` ran under another `key_added` only, that is the default.",
    "mask_var": "The true-or-false column of `var` that chooses the genes. "
    "If `sv.tl.spatial_genes` ran under another `key_added` only, that is the default.",
    "key_added": "The name of the result. Results of other names are kept beside it.",
    "key": "The `key_added` of the result to build on. By default, the last one used.",
    "layer": "Where the raw counts are: a layer, `X` or `raw`. Later steps remember it.",
    "library_key": "The column of `obs` that names each spot's section. Later steps remember it.",
    "unit_um": "Microns to one unit of `obsm['spatial']`, where the data does not say. Remembered too.",
    "scores": "For the workflow: the count scores, which its jobs share.",
    "n_jobs": "Threads; by default all cores. The result does not depend on it.",
    "copy": "Return a changed copy, and leave `adata` as it is.",
}


class _Setting(NamedTuple):
    key: str


def setting(key: str) -> Any:
    """As a parameter's default: it has the default, the checks and the description of the config's `key`."""
    return _Setting(key)


def tool(function: _Function) -> _Function:
    """Makes `function` one of `svgmrf.tl`: a `stage` whose docstring gets a Parameters section.

    A section that it has already describes its uncommon parameters.
    """
    keys = _keys(function)
    call = stage(function)
    call.__doc__ = _with_parameters(function, keys)
    return call


def stage(function: _Function) -> _Function:
    """Gives `function` the config's defaults and checks, and handles `copy` and the choices of reading.

    `function` changes its `adata` in place, or returns what is too large to keep there.
    """
    defaults = function.__kwdefaults__ or {}
    keys = _keys(function)
    function.__kwdefaults__ = defaults | {name: key_rules()[key]["default"] for name, key in keys.items()}

    @wraps(function)
    def call(adata: Any, *arguments: Any, **keywords: Any) -> Any:
        if not hasattr(adata, "obsm"):
            raise InputError(
                "adata", f"it is a {type(adata).__name__}.", "Give an AnnData, as from `sv.read`."
            )
        for name in keys.keys() & keywords.keys():
            keywords[name] = _checked(keys[name], keywords[name], f"sv.tl.{function.__name__}({name}=)")
        for name in ("groupby", "mask_var"):
            if defaults.get(name) and name not in keywords:
                keywords[name] = records.default_column(adata, name)
        chosen = (function.__kwdefaults__ or {}) | keywords
        copy = keywords.pop("copy") if "copy" in keywords and "copy" in defaults else False
        if copy:
            adata = adata.to_memory(copy=True)
        elif adata.is_view:
            adata._init_as_actual(adata.to_memory(copy=True))
        before = adata.uns.get(records.HOME)
        try:
            given = {name: chosen[name] for name in READING if chosen.get(name) is not None}
            records.remember(adata, "reading", given)
            # More threads would round otherwise than a workflow job does.
            with (
                progress_shown(),
                _thread_pools(len(sys.modules)).limit(limits=1),
                working_under_tissue(adata) as inside,
                one_call(inside, _settings(keys, chosen)),
            ):
                returned = function(inside, *arguments, **keywords)
        except BaseException:
            _forget_reading(adata, before)
            raise
        return adata if copy else returned

    return cast(_Function, call)


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Finding them takes longer than a small step, and only an import brings a new one."""
    return ThreadpoolController()


def _keys(function: Callable[..., Any]) -> dict[str, str]:
    defaults = function.__kwdefaults__ or {}
    return {name: value.key for name, value in defaults.items() if isinstance(value, _Setting)}


def _settings(keys: dict[str, str], chosen: dict[str, Any]) -> dict[str, Any]:
    """By dotted key. Results are sent to colleagues, so of a file only its name is kept."""
    settings = {key: chosen[name] for name, key in keys.items()}
    for key, value in settings.items():
        if "format" in key_rules()[key] and value is not None:
            settings[key] = Path(value).name if isinstance(value, str) else "given in the notebook"
    return settings


def _forget_reading(adata: Any, before: dict[str, Any] | None) -> None:
    """A choice that led to a refusal must not bind the next call."""
    adata.uns[records.HOME] = {**adata.uns[records.HOME], "reading": (before or {}).get("reading", "{}")}


def _checked(key: str, value: Any, source: str) -> Any:
    if "format" in key_rules()[key]:
        if not isinstance(value, str | os.PathLike):
            # In a notebook the thing itself, such as a list of genes, may stand in for its file.
            return value
        is_name = key_rules()[key]["format"] == "path-or-name" and str(value).replace("-", "_").isidentifier()
        return str(value) if is_name and not os.path.exists(value) else os.path.abspath(value)  # noqa: PTH100, PTH110
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    return typed_value(key, list(value) if isinstance(value, tuple) else value, source)


def _with_parameters(function: Callable[..., Any], keys: dict[str, str]) -> str:
    opening, returns, rest = inspect.cleandoc(function.__doc__ or "").partition("Returns\n-------")
    summary, _, own = opening.partition("Parameters\n----------\n")
    lines = []
    for name in inspect.signature(function).parameters:
        if name in own.splitlines():
            continue
        if name in keys:
            lines.append(f"{name}\n    {key_rules()[keys[name]]['description']} The config's `{keys[name]}`.")
        elif name in _COMMON_HELP:
            lines.append(f"{name}\n    {_COMMON_HELP[name]}")
    listed = "\n".join(filter(None, [*lines[:1], own.strip(), *lines[1:]]))
    return f"{summary}Parameters\n----------\n{listed}\n\n{returns}{rest}"
