"""Imports of optional packages."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from svgmrf.errors import InputError

_EXTRA_OF = {"squidpy": "spatial", "gglasso": "experiments"}


def require(package: str, needed_by: str) -> None:
    """Refuse `needed_by` (a setting or a file) when `package` is absent, without importing it."""
    if find_spec(package) is None:
        raise InputError(
            needed_by,
            f"this needs the optional package {package}, which is not installed.",
            f"Run `pip install {package}`, or `pip install '.[{_EXTRA_OF[package]}]'` in a clone of svgmrf.",
        )


def load(package: str, needed_by: str) -> ModuleType:
    require(package, needed_by)
    return import_module(package)
