"""Keeps the module paths and names of earlier releases importable. New code never uses them."""

import sys
from collections.abc import Callable, Sequence
from functools import cache, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


def renamed_arguments(**now_called: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Lets a function take its released keywords, each given here with its present name."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            return function(
                *arguments, **{now_called.get(key, key): value for key, value in keywords.items()}
            )

        call.released_arguments = now_called  # type: ignore[attr-defined]
        return call

    return decorate


def former_names(module: str) -> Callable[[str], Any]:
    """`__getattr__` for a module that is still there, but has lost names that released.txt knows."""

    def find(name: str) -> Any:
        if name.startswith("__") or name not in (names := _contents(module)):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return names[name]

    return find


@cache
def _moves() -> dict[str, list[str]]:
    lines = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").splitlines()
    return {f"svgmrf.{old}": words for old, *words in map(str.split, lines[1:])}


def _contents(module: str) -> dict[str, Any]:
    names: dict[str, Any] = {}
    for word in _moves()[module]:
        old, is_renamed, new = word.partition("=")
        found = {old: names[new]} if is_renamed else vars(import_module(f"svgmrf.{word}"))
        names |= {name: value for name, value in found.items() if not name.startswith("__")}
    return names


class _MovedModules:
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("svgmrf.") or name not in _moves():
            return None
        if Path(__file__).parents[1].joinpath(*name.split(".")).with_suffix(".py").is_file():
            return None
        # As a package, since others may have lain within it.
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(_contents(module.__name__))


def install() -> None:
    # First, since an updated clone keeps a moved package's folder for its __pycache__.
    sys.meta_path.insert(0, _MovedModules())
