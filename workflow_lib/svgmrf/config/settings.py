"""Resolves what the user wrote into one complete, checked config with absolute paths."""

import re
from collections.abc import Iterable, Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from svgmrf.config.schema import key_rules, typed_value, unknown_key
from svgmrf.errors import InputError
from svgmrf.support import extras, limits

Settings = dict[str, Any]
# Any value but its default needs `network.model: genes`.
_OF_GENE_NETWORKS = (
    *("network.selection", "network.mu", "network.nu", "network.sign_screen", "network.penalize_diagonal"),
    "programmes.enabled",
)
# On with the paper's model, or where another setting of their group is given.
_REFITS = ("stability.enabled", "deltacon.scale")


class Layer(NamedTuple):
    """Settings from one place, which messages name and relative paths count from."""

    values: Mapping[str, Any]
    source: str
    folder: Path


def resolve_settings(layers: Iterable[Layer] = ()) -> Settings:
    """The defaults, overridden by each layer in turn."""
    flat = {key: _with_absolute_paths(key, rule["default"], Path.cwd()) for key, rule in key_rules().items()}
    sources, given = dict.fromkeys(flat, "the config"), set()
    for layer in layers:
        for key, value in typed_values(layer).items():
            flat[key] = _with_absolute_paths(key, value, layer.folder)
            sources[key] = layer.source
            given.add(key)
    chosen = flat["network.model"] if "network.model" in given else None
    flat["network.model"] = network_model(flat, chosen, sources["network.model"])
    for switch in _REFITS:
        if switch not in given:
            group = switch.partition(".")[0]
            flat[switch] = flat["network.model"] == "genes" or any(
                key.startswith(f"{group}.") for key in given
            )
    _check_combinations(flat, sources)
    settings: Settings = {}
    for key, value in flat.items():
        group, _, name = key.rpartition(".")
        (settings.setdefault(group, {}) if group else settings)[name] = value
    return settings


def network_model(flat: Mapping[str, Any], chosen: str | None, source: str) -> str:
    """The `chosen` model, or else the one that the other settings need, as the paper's recipe does."""
    needing = [key for key in _OF_GENE_NETWORKS if key in flat and flat[key] != key_rules()[key]["default"]]
    if needing and chosen == "programmes":
        cause = f"`{needing[0]}: {flat[needing[0]]}` does not go with `network.model: programmes`."
        raise InputError(source, cause, "Leave it out, or choose the model `genes`.")
    return chosen or ("genes" if needing else key_rules()["network.model"]["default"])


def region_methods(settings: Settings) -> dict[str, str]:
    """What `auto` stands for. A config that sets PAM's own options, as the paper's recipe does, gets PAM."""
    regions, integration = settings["regions"], settings["integration"]
    method, selection, components = regions["method"], regions["selection"], integration["components"]
    if method == "auto":
        method = "pam" if regions["spatial_weight"] > 0 or not regions["refine"] else "mixture"
    if selection == "auto":
        selection = "calinski_harabasz" if method == "pam" else "stability"
    if components == "auto":
        components = "pca" if method == "pam" or integration["method"] == "rpca" else "shared"
    return {"method": method, "selection": selection, "components": components}


def typed_values(layer: Layer) -> dict[str, Any]:
    """The layer by dotted key, each value checked against the schema."""
    values = {}
    for key, value in _dotted(layer.values, "", layer.source):
        if key in values:
            raise InputError(layer.source, f"`{key}` is set twice.", "Keep one of the two.")
        values[key] = typed_value(key, value, layer.source)
    return values


def is_file_setting(value: str | None) -> bool:
    """Whether a resolved `path-or-name` value is a path."""
    return value is not None and Path(value).is_absolute()


def _dotted(values: Mapping[str, Any], prefix: str, source: str) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        key = prefix + re.sub(r"[\s-]+", "_", str(name).strip().casefold())
        is_group = any(known.startswith(f"{key}.") for known in key_rules())
        if key in key_rules():
            yield key, value
        elif is_group and (value is None or isinstance(value, Mapping)):
            yield from _dotted(value or {}, f"{key}.", source)
        else:
            raise unknown_key(key, source)


def _with_absolute_paths(key: str, value: Any, folder: Path) -> Any:
    rule = key_rules()[key]
    if isinstance(value, list):
        return [_absolute(item, folder) if "format" in rule["items"] else item for item in value]
    if value is None or "format" not in rule:
        return value
    is_name = re.fullmatch(r"[\w-]+", value) and not (folder / value).exists()
    return value if rule["format"] == "path-or-name" and is_name else _absolute(value, folder)


def _absolute(text: str, folder: Path) -> str:
    path = Path(text)
    if text.startswith("~/"):
        path = path.expanduser()
    return str((folder / path).absolute())


def _check_combinations(flat: dict[str, Any], sources: dict[str, str]) -> None:
    for first, second in (("samples", "sections"), ("regions.k", "regions.labels")):
        if flat[first] and flat[second]:
            raise InputError(
                sources[second], f"both `{first}` and `{second}` are set.", "Keep one of the two."
            )
    for low, high in (("regions.k_min", "regions.k_max"), ("enrichment.min_size", "enrichment.max_size")):
        if (flat[low] or 0) > flat[high]:
            cause = f"`{low}` ({flat[low]}) is above `{high}` ({flat[high]})."
            raise InputError(sources[low], cause, "Lower the first or raise the second.")
    if (flat["integration.method"], flat["integration.components"]) == ("rpca", "shared"):
        cause = "`integration.method: rpca` cannot give `integration.components: shared`."
        raise InputError(sources["integration.components"], cause, "Use `harmony`, or the components `pca`.")
    pair = ("deconvolution.reference", "deconvolution.label")
    for given, needed in (pair, pair[::-1]):
        if flat[given] and not flat[needed]:
            raise InputError(sources[given], f"`{given}` is set without `{needed}`.", "Set both, or neither.")
    for key in ("distance.column", "distance.labels", "distance.outlines", "distance.bands"):
        if flat[key] and not flat["distance.structure"]:
            raise InputError(
                sources[key], f"`{key}` is set without `distance.structure`.", "Name the structure."
            )
    for key, limit in (
        ("regions.k", limits.MAX_REGIONS),
        ("regions.k_max", limits.MAX_REGIONS),
        ("genes.n", limits.MAX_NETWORK_GENES),
    ):
        if (flat[key] or 0) > limit:
            raise InputError(
                sources[key], f"`{key}` is {flat[key]}, above the limit of {limit}.", "Lower it."
            )
    for key, choice in (("genes.method", "moran"), ("network.weights", "adjacency")):
        # Without anndata this is a bare Snakemake, whose jobs get their packages from conda.
        if flat[key] == choice and find_spec("anndata"):
            extras.require("squidpy", f"{sources[key]} (`{key}: {choice}`)")
