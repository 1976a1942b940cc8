"""Positions from the shapes, points or masks that a SpatialData table annotates.

A store is read without spatialdata, which would bring dask, xarray and geopandas into every job.
"""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svgmrf.errors import InputError
from svgmrf.inputs.core.locate import element_folder
from svgmrf.inputs.core.merged import as_groups
from svgmrf.inputs.core.stores import Node, check_stored, open_zarr, whole_array
from svgmrf.inputs.files import reading
from svgmrf.inputs.user_files.text import listing

# The key of uns under which a table says what it annotates.
ATTRIBUTES = "spatialdata_attrs"
_USUAL_SYSTEM = "global"
_MASK_PIXELS = 16_000_000
_SAVE_POSITIONS = "Save each cell's position (x, y) in the table's obsm['spatial']."


class Annotation(NamedTuple):
    """The columns of obs that name each row's element, and its instance there."""

    region_key: str
    instance_key: str

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> "Annotation | None":
        keys = [attributes.get(name) for name in cls._fields]
        return cls(*map(str, keys)) if all(keys) else None


class Element(NamedTuple):
    # For each coordinate system, the 3 x 3 matrix that takes (x, y, 1) there.
    systems: dict[str, np.ndarray]
    # The instances' ids and their own (x, y). It is called only where they are needed.
    centres: Callable[[], tuple[np.ndarray, np.ndarray]]


def element_positions(
    source: str | Path,
    obs: Mapping[str, Any],
    annotation: Annotation,
    element: Callable[[str], Element | None],
    *,
    needed: bool,
    as_stored: bool,
) -> tuple[np.ndarray, str] | None:
    """Each row's position in one coordinate system, and a note that says which.

    Unless they are `needed`, they are given only where the elements are moved against each other, since the
    table's own positions are then those within an element. With `as_stored`, nothing is transformed.
    """
    if not set(annotation) <= set(obs):
        return None
    regions = as_groups(obs[annotation.region_key])
    if not needed and len(regions.levels) < 2:
        return None
    elements = [found for name in regions.levels if (found := element(name))]
    if len(elements) < len(regions.levels):
        if not needed:
            return None
        absent = [name for name in regions.levels if not element(name)]
        cause = (
            f"its table has no positions, and the elements that it annotates are missing: {listing(absent)}."
        )
        raise InputError(source, cause, _SAVE_POSITIONS)
    system = None if as_stored else _shared_system(elements)
    matrices = [found.systems[system] if system else np.eye(3) for found in elements]
    if not needed and all(np.allclose(matrix, matrices[0]) for matrix in matrices):
        return None
    instances, xy = as_groups(obs[annotation.instance_key]).values(), np.zeros((len(regions.codes), 2))
    for number, (name, found, matrix) in enumerate(zip(regions.levels, elements, matrices, strict=True)):
        rows = np.flatnonzero(regions.codes == number)
        ids, centres = found.centres()
        row_of = {id_: row for row, id_ in enumerate(as_groups(ids).values())}
        at = np.array([row_of.get(id_, -1) for id_ in instances[rows]])
        if (at < 0).any():
            raise InputError(
                source,
                f"{(at < 0).sum():,} rows of its table are not in the element {name!r}, such as the "
                f"instance {listing(instances[rows[at < 0][:1]])}.",
                "Remove those rows, as `spatialdata.match_table_to_element` does.",
            )
        xy[rows] = centres[at] @ matrix[:2, :2].T + matrix[:2, 2]
    where = f"in the coordinate system {system!r}" if system else "as they are stored"
    return xy, f"The positions are the centres of the shapes that the table annotates, {where}."


def _shared_system(elements: list[Element]) -> str | None:
    shared = sorted(set.intersection(*(set(found.systems) for found in elements)))
    if _USUAL_SYSTEM in shared:
        return _USUAL_SYSTEM
    # Readers of Visium add systems for the shrunken images, so the least scaled one is the slide's.
    scales = {name: abs(np.linalg.det(elements[0].systems[name])) for name in shared}
    return min(shared, key=lambda name: abs(np.log(scales[name] or np.inf)), default=None)


def held_element(sdata: Any, name: str) -> Element | None:
    """An element of a SpatialData object."""
    from spatialdata.transformations import get_transformation

    kind = next((kind for kind in ("shapes", "points", "labels") if name in getattr(sdata, kind)), None)
    if kind is None:
        return None
    held = sdata[name]

    def centres() -> tuple[np.ndarray, np.ndarray]:
        if kind == "shapes":
            return held.index.to_numpy(), _centroids(held.geometry.to_numpy())
        if kind == "points":
            points = held[["x", "y"]].compute()
            return points.index.to_numpy(), points.to_numpy(float)
        largest = held if hasattr(held, "shape") else next(iter(held["scale0"].values()))
        return _mask_centres(largest.data)

    systems = get_transformation(held, get_all=True)
    plane = ("x", "y")
    return Element({key: own.to_affine_matrix(plane, plane) for key, own in systems.items()}, centres)


def stored_element(table: Path, name: str) -> Element | None:
    """An element of the store that holds `table`."""
    folder = element_folder(table, name)
    if folder is None:
        return None
    with open_zarr(folder, "an element of SpatialData") as group:
        about = dict(group.attrs)
        if folder.parent.name == "labels":
            about = about.get("ome", about)["multiscales"][0]
        systems = {own["output"]["name"]: _matrix(own) for own in about.get("coordinateTransformations", [])}

    def centres() -> tuple[np.ndarray, np.ndarray]:
        if folder.parent.name == "labels":
            with open_zarr(folder, "a mask") as group:
                mask = group[about["datasets"][0]["path"]]
                # A mask is mostly runs of one value.
                check_stored(folder, mask, allowance=100)
                return _mask_centres(mask)
        if parquet := next(folder.glob("*.parquet"), None):
            with reading(parquet, "a parquet table"):
                return _parquet_centres(parquet)
        with open_zarr(folder, "shapes") as group:
            check_stored(folder, group)
            return _array_centres(group)

    return Element(systems, centres)


def _matrix(transformation: Mapping[str, Any]) -> np.ndarray:
    """An NGFF transformation, in the plane of x and y."""
    kind = transformation["type"]
    if kind == "sequence":
        steps = [_matrix(step) for step in reversed(transformation["transformations"])]
        return np.linalg.multi_dot([np.eye(3), *steps, np.eye(3)])
    before, after = ([axis["name"] for axis in transformation[end]["axes"]] for end in ("input", "output"))
    full = np.array([[float(new == old) for old in [*before, ""]] for new in after])
    values = transformation.get(kind, ())
    if kind == "affine":
        full = np.array(values, dtype=float)
    elif kind == "scale":
        full[:, :-1] *= values
    elif kind == "translation":
        full[:, -1] = values
    elif kind == "rotation":
        full[:, :-1] = np.reshape(values, (len(after), len(before)))
    elif kind == "mapAxis":
        full = np.array([[float(values[new] == old) for old in [*before, ""]] for new in after])
    elif kind != "identity":
        raise ValueError(f"a transformation is of the unknown type {kind!r}")
    rows, columns = [after.index("x"), after.index("y")], [before.index("x"), before.index("y"), -1]
    return np.vstack([full[np.ix_(rows, columns)], [0, 0, 1]])


def _parquet_centres(path: Path) -> tuple[np.ndarray, np.ndarray]:
    import shapely
    from pyarrow import parquet, types

    schema = parquet.ParquetDataset(path).schema
    is_points = b"geo" not in (schema.metadata or {})
    geometry = "" if is_points else json.loads(schema.metadata[b"geo"])["primary_column"]
    columns = ["x", "y"] if is_points else [geometry]
    table = parquet.read_table(path, columns=columns, use_pandas_metadata=True, use_threads=False)
    [index] = (schema.pandas_metadata or {}).get("index_columns") or [{"start": 0, "step": 1}]
    if isinstance(index, str):
        ids = table[index].to_numpy()
    else:
        ids = index["start"] + index["step"] * np.arange(len(table))
    if is_points:
        return ids, np.column_stack([table[name].to_numpy() for name in columns]).astype(float)
    shapes = table[geometry].combine_chunks()
    shapes = getattr(shapes, "storage", shapes)
    if types.is_binary(shapes.type) or types.is_large_binary(shapes.type):
        return ids, _centroids(shapely.from_wkb(shapes.to_numpy(zero_copy_only=False)))
    # GeoArrow nests lists of corners, of rings and of polygons.
    offsets: list[np.ndarray] = []
    while not types.is_struct(shapes.type):
        offsets.insert(0, shapes.offsets.to_numpy())
        shapes = shapes.values
    return ids, _ragged_centres(np.column_stack([shapes.field(name).to_numpy() for name in "xy"]), offsets)


def _array_centres(group: Node) -> tuple[np.ndarray, np.ndarray]:
    """The first format of shapes, which kept them as arrays."""
    offsets = [group[name][()] for name in ("offset0", "offset1", "offset2") if name in group]
    return whole_array(group["Index"]), _ragged_centres(group["coords"][()][:, :2], offsets)


def _ragged_centres(corners: np.ndarray, offsets: list[np.ndarray]) -> np.ndarray:
    import shapely

    if not offsets:
        return corners
    kind = shapely.GeometryType.POLYGON if len(offsets) == 2 else shapely.GeometryType.MULTIPOLYGON
    return _centroids(shapely.from_ragged_array(kind, corners, tuple(offsets)))


def _centroids(shapes: np.ndarray) -> np.ndarray:
    import shapely

    # The bounds of a point are its position, and are missing for an empty shape.
    return shapely.bounds(shapely.centroid(shapes))[:, :2]


def _mask_centres(mask: Any) -> tuple[np.ndarray, np.ndarray]:
    """`mask` is (y, x) or (z, y, x), and is read in strips. Pixel 0 spans 0 to 1, as in SpatialData."""
    height = max(_MASK_PIXELS * mask.shape[-2] // int(np.prod(mask.shape)), 1)
    strips = []
    for top in range(0, mask.shape[-2], height):
        strip = np.asarray(mask[..., top : top + height, :])
        places = np.nonzero(strip)
        ids, codes = np.unique(strip[places], return_inverse=True)
        sums = [np.bincount(codes, own, len(ids)) for own in (None, places[-1], places[-2] + top)]
        strips.append((ids, np.column_stack(sums)))
    ids, codes = np.unique(np.concatenate([ids for ids, _ in strips]), return_inverse=True)
    totals = np.zeros((len(ids), 3))
    np.add.at(totals, codes, np.vstack([sums for _, sums in strips]))
    return ids, totals[:, 1:] / totals[:, :1] + 0.5
