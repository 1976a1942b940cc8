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
    "inputs.barcodes": ["inputs.core.spots"],
    "inputs.check": ["inputs.section"],
    "inputs.config_file": ["inputs.user_files.config_file"],
    "inputs.counts": ["inputs.core.counts"],
    "inputs.features": ["inputs.core.genes"],
    "inputs.file_roles": ["inputs.core.file_names"],
    "inputs.gene_lists": ["inputs.user_files.gene_lists"],
    "inputs.h5ad": ["inputs.platforms.h5ad"],
    "inputs.h5ad_spatial": ["inputs.platforms.h5ad"],
    "inputs.hdf5": ["inputs.core.counts", "inputs.core.stores"],
    "inputs.image": ["inputs.core.image"],
    "inputs.labels": ["inputs.user_files.labels"],
    "inputs.locate": ["inputs.core.locate"],
    "inputs.matrix_market": ["inputs.core.counts"],
    "inputs.microns": ["inputs.core.microns"],
    "inputs.positions": ["inputs.platforms.visium", "inputs.core.spots"],
    "inputs.reference": ["inputs.platforms.h5ad"],
    "inputs.sections": ["inputs.core"],
    "inputs.sections.aggr": ["inputs.core.locate"],
    "inputs.sections.barcodes": ["inputs.core.spots"],
    "inputs.sections.coordinates": ["inputs.core.layout"],
    "inputs.sections.counts": ["inputs.core.counts"],
    "inputs.sections.features": ["inputs.core.genes"],
    "inputs.sections.file_roles": ["inputs.core.file_names"],
    "inputs.sections.genomes": ["inputs.core.genes"],
    "inputs.sections.h5ad": ["inputs.platforms.h5ad"],
    "inputs.sections.h5ad_columns": ["inputs.core.stores"],
    "inputs.sections.h5ad_layout": ["inputs.core.layout"],
    "inputs.sections.h5ad_spatial": ["inputs.platforms.h5ad"],
    "inputs.sections.hdf5": ["inputs.core.counts", "inputs.core.stores"],
    "inputs.sections.hdf5_guard": ["inputs.core.stores"],
    "inputs.sections.image": ["inputs.core.image"],
    "inputs.sections.in_memory": ["inputs.platforms.in_memory"],
    "inputs.sections.lattice": ["inputs.core.microns"],
    "inputs.sections.locate": ["inputs.core.locate"],
    "inputs.sections.matrix_market": ["inputs.core.counts"],
    "inputs.sections.merged": ["inputs.core.merged"],
    "inputs.sections.microns": ["inputs.core.microns"],
    "inputs.sections.not_sections": ["inputs.core.locate"],
    "inputs.sections.overlap": ["inputs.core.merged"],
    "inputs.sections.parts": ["inputs.samples"],
    "inputs.sections.platforms": [
        "inputs.platforms.visium",
        "inputs.core.microns",
        "inputs.core.spots",
        "inputs.platforms.xenium",
        "inputs.platforms.h5ad",
        "inputs.core.counts",
    ],
    "inputs.sections.positions": ["inputs.platforms.visium", "inputs.core.spots"],
    "inputs.sections.public": ["inputs.public"],
    "inputs.sections.reference": ["inputs.platforms.h5ad"],
    "inputs.sections.sample_files": ["inputs.core.file_names"],
    "inputs.sections.section": ["inputs.section"],
    "inputs.sections.stored": ["inputs.cohort"],
    "inputs.sections.tissue_spots": ["inputs.platforms.visium"],
    "inputs.sections.units": ["inputs.core.microns"],
    "inputs.sections.var_names": ["inputs.core.genes"],
    "inputs.sections.xenium": ["inputs.platforms.xenium"],
    "inputs.sheet": ["inputs.user_files.sheet"],
    "inputs.text": ["inputs.user_files.text"],
    "inputs.tissue_spots": ["inputs.platforms.visium"],
    "inputs.typed": ["inputs.user_files"],
    "inputs.typed.code_pages": ["inputs.user_files.text"],
    "inputs.typed.config_file": ["inputs.user_files.config_file"],
    "inputs.typed.design": ["inputs.user_files.sheet"],
    "inputs.typed.gene_lists": ["inputs.user_files.gene_lists"],
    "inputs.typed.label_columns": ["inputs.user_files.labels"],
    "inputs.typed.labels": ["inputs.user_files.labels"],
    "inputs.typed.sheet": ["inputs.user_files.sheet"],
    "inputs.typed.text": ["inputs.user_files.text"],
    "inputs.typed.typed_table": ["inputs.user_files.tables"],
    "inputs.typed_table": ["inputs.user_files.tables"],
    "limits": ["support.limits"],
    "normalise": ["tissue.normalise"],
    "region_pairs": ["tables.region_pairs"],
    "spatial_neighbours": ["tissue.neighbours"],
    "spot_sample": ["tissue.sample"],
    "spots": ["tissue.spots"],
    "stages.ingest": ["inputs.cohort"],
    "stages.ingest.cohort": ["inputs.cohort"],
    "stages.ingest.quality": ["inputs.cohort"],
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
