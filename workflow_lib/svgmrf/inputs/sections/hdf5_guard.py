"""Opens HDF5 files, and checks the sizes that they claim before any array is read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN, file_size, reading
from svgmrf.support.limits import MAX_MATRIX_BYTES, largest_expansion


@contextmanager
def open_hdf5(path: Path, form: str) -> Iterator[h5py.File]:
    if not file_size(path, MAX_MATRIX_BYTES):
        raise InputError(path, "it is empty.", COPY_AGAIN)
    # Locks fail on many cluster file systems, and this only reads.
    with reading(path, form), h5py.File(path, "r", locking=False) as file:
        links: list[object] = []
        file.visititems_links(lambda _, link: links.append(link))
        if any(isinstance(link, h5py.ExternalLink) for link in links):
            raise _refers_elsewhere(path)
        yield file


def check_stored(path: Path, node: h5py.Group | h5py.Dataset, allowance: int = 1) -> None:
    """Refuse arrays that claim more than the file can hold, or whose data lies in other files."""
    nodes = [node]
    if isinstance(node, h5py.Group):
        node.visititems(lambda _, child: nodes.append(child))
    arrays = [child for child in nodes if isinstance(child, h5py.Dataset)]
    if any(array.is_virtual or array.external for array in arrays):
        raise _refers_elsewhere(path)
    claimed = sum((array.size or 0) * array.dtype.itemsize for array in arrays)
    if claimed > min(allowance * largest_expansion(path.stat().st_size), MAX_MATRIX_BYTES):
        raise InputError(
            path, f"its {node.name} claims {claimed:,} bytes, far more than the file can hold.", COPY_AGAIN
        )


def _refers_elsewhere(path: Path) -> InputError:
    return InputError(path, "it takes data from other files.", "Save it as one self-contained file.")
