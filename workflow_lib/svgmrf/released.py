"""Keeps the module paths and names of earlier releases importable. New code never uses them."""

import sys
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A released module, and where its contents live now.
MOVED = {
    "annotation": ["inputs.annotation"],
    "cores": ["support.cores"],
    "edges": ["tables.edges"],
    "estimator.backward": ["estimator.fitting.backward"],
    "estimator.blocks": ["estimator.tiles"],
    "estimator.candidates": ["estimator.tuning.candidates"],
    "estimator.climb": ["estimator.tuning.climb"],
    "estimator.compiled": ["estimator.numerics.compiled"],
    "estimator.correlation": ["estimator.fitting.correlation"],
    "estimator.criteria": ["estimator.tuning.criteria"],
    "estimator.definite": ["estimator.fitting.definite"],
    "estimator.differential_design": ["estimator.differences.design"],
    "estimator.differential_modes": ["estimator.differences.modes"],
    "estimator.differential_partials": ["estimator.differences.partials"],
    "estimator.differential_table": ["estimator.differences.table"],
    "estimator.floor": ["estimator.fitting.floor"],
    "estimator.folds": ["estimator.tuning.folds"],
    "estimator.fuse_absolute": ["estimator.fitting.fuse_absolute"],
    "estimator.fuse_cvxpy": ["estimator.fitting.fuse_cvxpy"],
    "estimator.fuse_squared": ["estimator.fitting.fuse_squared"],
    "estimator.grid": ["estimator.tuning.grid"],
    "estimator.lanczos": ["estimator.numerics.lanczos"],
    "estimator.lapack": ["estimator.numerics.lapack"],
    "estimator.packed": ["estimator.fitting.packed"],
    "estimator.penalties": ["estimator.fitting.penalties"],
    "estimator.refit": ["estimator.tuning.refit"],
    "estimator.screening": ["estimator.fitting.screening"],
    "estimator.selection": ["estimator.tuning.selection"],
    "estimator.solver": ["estimator.fitting.solver"],
    "estimator.threads": ["estimator.numerics.threads"],
    "extras": ["support.extras"],
    "file_names": ["support.file_names"],
    "graphs": ["tables.graphs"],
    "inputs.barcodes": ["inputs.sections.barcodes"],
    "inputs.config_file": ["inputs.typed.config_file"],
    "inputs.counts": ["inputs.sections.counts"],
    "inputs.features": ["inputs.sections.features"],
    "inputs.file_roles": ["inputs.sections.file_roles"],
    "inputs.gene_lists": ["inputs.typed.gene_lists"],
    "inputs.h5ad": ["inputs.sections.h5ad"],
    "inputs.h5ad_spatial": ["inputs.sections.h5ad_spatial"],
    "inputs.hdf5": ["inputs.sections.hdf5"],
    "inputs.image": ["inputs.sections.image"],
    "inputs.labels": ["inputs.typed.labels"],
    "inputs.locate": ["inputs.sections.locate"],
    "inputs.matrix_market": ["inputs.sections.matrix_market"],
    "inputs.microns": ["inputs.sections.microns"],
    "inputs.positions": ["inputs.sections.positions"],
    "inputs.public": ["inputs.sections.public"],
    "inputs.reference": ["inputs.sections.reference"],
    "inputs.section": ["inputs.sections.section"],
    "inputs.sheet": ["inputs.typed.sheet"],
    "inputs.text": ["inputs.typed.text"],
    "inputs.tissue_spots": ["inputs.sections.tissue_spots"],
    "inputs.typed_table": ["inputs.typed.typed_table"],
    "limits": ["support.limits"],
    "normalise": ["tissue.normalise"],
    "region_pairs": ["tables.region_pairs"],
    "spatial_neighbours": ["tissue.neighbours"],
    "spot_sample": ["tissue.sample"],
    "spots": ["tissue.spots"],
    "workflow.console": ["workflow.workarounds.messages"],
    "workflow.home": ["support.home"],
    "workflow.schema": ["config.schema"],
    "workflow.settings": ["config.settings"],
}
# For a moved module: each released name, and what it is called now.
RENAMED = {
    "estimator.blocks": {"spatial_blocks": "spatial_tiles"},
    "inputs.features": {"select_genes": "expression_genes"},
}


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


class _MovedModules:
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        return ModuleSpec(name, self) if package == "svgmrf" and inner in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        inner, names = module.__name__.partition(".")[2], vars(module)
        for home in MOVED[inner]:
            found = vars(import_module(f"svgmrf.{home}"))
            names.update({name: value for name, value in found.items() if not name.startswith("__")})
        names.update({old: names[new] for old, new in RENAMED.get(inner, {}).items()})


def install() -> None:
    sys.meta_path.append(_MovedModules())
