"""The largest inputs that svgmrf accepts. Readers compare a file's header with these before allocating."""

from os import PathLike

from svgmrf.errors import InputError

# A 6.5 mm Visium HD capture area has 702,244 bins of 8 µm, and a Xenium slide may have over a million cells.
MAX_SPOTS = 2_000_000
MAX_SECTIONS = 1_000
MAX_GENES = 200_000
MAX_NONZEROS = 500_000_000
MAX_NETWORK_GENES = 20_000
MAX_REGIONS = 100
MAX_CELL_TYPES = 500
MAX_GENE_SETS = 100_000

# File sizes count after decompression.
MAX_MATRIX_BYTES = 32 * 2**30
MAX_TEXT_BYTES = 128 * 2**20
# CosMx's table of cells takes about 600 bytes a cell.
MAX_CELL_TABLE_BYTES = 2 * 2**30
MAX_TEXT_LINES = 2 * MAX_SPOTS
MAX_CONFIG_BYTES = 2**20
MAX_CONFIG_VALUES = 100_000
MAX_IMAGE_BYTES = 256 * 2**20
MAX_IMAGE_PIXELS = 64_000_000


def largest_expansion(stored_bytes: int) -> int:
    """The most that a compressed file can plausibly unpack to. Real count files shrink about tenfold."""
    return 16 * 2**20 + 100 * stored_bytes


def check_limit(source: str | PathLike[str], count: int, limit: int, things: str, remedy: str) -> None:
    if count > limit:
        raise InputError(source, f"it has {count:,} {things}, and the limit is {limit:,}.", remedy)


def check_shape(source: str | PathLike[str], spots: int, genes: int, nonzeros: int = 0) -> None:
    """Refuse a count matrix by the shape that its header claims."""
    damaged = "If the data is not that large, the file is damaged: copy it again."
    fewer_spots = f"Use larger Visium HD bins, or a part of the data. {damaged}"
    check_limit(source, spots, MAX_SPOTS, "spots or cells", fewer_spots)
    check_limit(source, genes, MAX_GENES, "features", f"Give a matrix of genes. {damaged}")
    check_limit(source, nonzeros, MAX_NONZEROS, "non-zero counts", fewer_spots)
    if min(spots, genes) < 1 or not 0 <= nonzeros <= spots * genes:
        raise InputError(
            source,
            f"its header claims {spots:,} spots, {genes:,} features and {nonzeros:,} non-zero counts.",
            "The matrix is empty or damaged: copy or export it again.",
        )
