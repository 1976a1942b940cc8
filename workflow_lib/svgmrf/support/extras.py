"""Imports of optional packages."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from svgmrf.errors import InputError

_EXTRA_OF = {"squidpy": "spatial", "spatialdata": "spatial", "gglasso": "experiments"}
_BESIDE = {"squidpy": " 'scanpy<1.13'"}


def require(package: str, needed_by: str) -> None:
    """Refuse `needed_by` (a setting or a file) when `package` is absent, without importing it."""
    if find_spec(package) is None:
        raise InputError(
            needed_by,
            f"this needs the optional package {package}, which is not installed.",
            _remedy(package),
        )


def load(package: str, needed_by: str) -> ModuleType:
    """Refuse `needed_by` also when `package` is there, but does not fit the packages beside it."""
    require(package, needed_by)
    try:
        return import_module(package)
    except Exception as error:  # A mismatch shows as any kind of error.
        raise InputError(
            needed_by,
            f"this needs the optional package {package}, which is installed but cannot be imported "
            f"({type(error).__name__}: {error}).",
            _remedy(package),
        ) from error


def _remedy(package: str) -> str:
    return (
        f"Run `pip install {package}{_BESIDE.get(package, '')}`, "
        f"or `pip install '.[{_EXTRA_OF[package]}]'` in a clone of svgmrf."
    )
