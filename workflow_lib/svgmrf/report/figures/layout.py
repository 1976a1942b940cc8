"""Places for the genes of a small network, and for their names."""

from collections.abc import Iterator

import igraph
import numpy as np

_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_MARGIN = np.array([1.0, 0.85])  # around a component, in edge lengths


def packed_layout(n: int, pairs: np.ndarray, aspect: float) -> np.ndarray:
    """Lay out each component apart, then shelve them to fill a box of this height over width.

    The strongest edges are mostly loose pairs, which one force-directed layout would fling to the rim.
    """
    graph = igraph.Graph(n=n, edges=pairs.tolist())
    members = sorted(graph.connected_components(), key=len, reverse=True)
    shapes = [_component(graph.induced_subgraph(nodes)) for nodes in members]
    sizes = np.array([np.ptp(shape, axis=0) + _MARGIN for shape in shapes])
    square = np.sqrt(sizes.prod(axis=1).sum() / aspect)  # the width if nothing were wasted
    widths = np.unique(np.maximum(sizes[:, 0].max(), square * np.linspace(0.85, 1.5, 9)))
    corners = min(
        (_shelve(sizes, width) for width in widths),
        key=lambda corners: ((corners + sizes).max(axis=0) / (1, aspect)).max(),
    )
    xy = np.empty((n, 2))
    for nodes, shape, corner in zip(members, shapes, corners, strict=True):
        xy[nodes] = shape + corner
    return xy * (1, -1)


def _component(graph: igraph.Graph) -> np.ndarray:
    """Lying on its long axis, with edges of about unit length."""
    turns = np.linspace(0, 2 * np.pi, graph.vcount(), endpoint=False)
    start = np.column_stack([np.cos(turns), np.sin(turns)]).tolist()
    xy = np.array(graph.layout_kamada_kawai(seed=start).coords)
    xy -= xy.mean(axis=0)
    xy = xy @ np.linalg.svd(xy, full_matrices=False)[2].T
    ends = np.array(graph.get_edgelist())
    length = np.median(np.linalg.norm(xy[ends[:, 0]] - xy[ends[:, 1]], axis=1))
    # A dense clump needs more room than a chain for the same names.
    xy *= np.sqrt(max(1, graph.ecount() / graph.vcount())) / length
    long, thick = np.ptp(xy, axis=0)
    if long > 4.5 and thick < 1.5:
        # Left straight, a long chain would squeeze the names of the whole panel; so bend it into a horseshoe.
        radius = long / (1.3 * np.pi)
        turn = xy[:, 0] / radius
        xy = (radius + xy[:, [1]] - xy[:, 1].min()) * np.column_stack([np.sin(turn), -np.cos(turn)])
    return xy - xy.min(axis=0)


def _shelve(sizes: np.ndarray, width: float) -> np.ndarray:
    """Put each box at the highest, then leftmost, free corner."""
    corners = np.zeros_like(sizes)
    for i in range(1, len(sizes)):
        low, high = corners[:i], corners[:i] + sizes[:i]
        free = np.vstack([np.c_[high[:, 0], low[:, 1]], np.c_[low[:, 0], high[:, 1]], [0, high[:, 1].max()]])
        clash = ((free[:, None] < high - 1e-9) & (free[:, None] + sizes[i] > low + 1e-9)).all(2).any(1)
        free = free[~clash & (free[:, 0] + sizes[i, 0] <= width + 1e-9)]
        corners[i] = free[np.lexsort(free.T)[0]]
    return corners


def fit_into(xy: np.ndarray, size: np.ndarray, margin: np.ndarray, largest_scale: float) -> np.ndarray:
    """Centre `xy` in a box of `size`, stretched to fill it, but by no more than `largest_scale`."""
    span = np.maximum(np.ptp(xy, axis=0), 1e-9)
    scale = np.minimum((size - 2 * margin) / span, largest_scale)
    return (xy - xy.min(axis=0) - span / 2) * scale + size / 2


def place_labels(
    xy: np.ndarray, radii: np.ndarray, sizes: np.ndarray, pairs: np.ndarray, box: np.ndarray, must: np.ndarray
) -> Iterator[tuple[int, np.ndarray, bool]]:
    """Each labelled node, its label's centre, and whether an edge crosses that. Earlier nodes choose first.

    A label takes the side where it covers least. One that covers another is left out, unless it `must` stay.
    """
    steps = np.linspace(0.05, 0.95, 14)[:, None, None]
    on_edges = (xy[pairs[:, 0]] * steps + xy[pairs[:, 1]] * (1 - steps)).reshape(-1, 2)
    centres, halves = xy, np.column_stack([radii, radii]) * 0.7
    for node, half in enumerate(sizes / 2):
        reach = (radii[node] + 1) / np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
        options = xy[node] + _DIRECTIONS * (reach + half)
        overlap = (
            np.clip(half + halves - np.abs(options[:, None] - centres), 0, None).prod(axis=2).sum(axis=1)
        )
        overlap += 1e3 * ((options < half) | (options > box - half)).any(axis=1)
        crossed = (np.abs(options[:, None] - on_edges) < half + 1).all(axis=2).sum(axis=1)
        best = int(np.argmin(100 * overlap + crossed))
        if overlap[best] == 0 or must[node]:
            yield node, options[best], bool(crossed[best])
            centres, halves = np.vstack([centres, options[best]]), np.vstack([halves, half])
