"""Which files of a folder belong to one sample, where GEO has put several side by side."""

import re
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.sections.file_roles import NamedFile, named_files
from svgmrf.inputs.typed.text import listing


def matching_samples(prefix: str, samples: list[str]) -> list[str]:
    """The samples that are the prefix, or else hold it as whole words: GSM1 does not match GSM12."""
    wanted = prefix.strip("_-. ")
    words = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.IGNORECASE)
    return [wanted] if wanted in samples else [sample for sample in samples if words.search(sample)]


def files_of(sample: str, samples: set[str], files: list[NamedFile]) -> list[NamedFile]:
    """A sample's files: those with its prefix, then those that can belong to no other sample."""
    exact = [file for file in files if file.prefix == sample]
    found = {file.role for file in exact}
    return exact + [
        file
        for file in files
        if file.role not in found and {other for other in samples if _related(file.prefix, other)} == {sample}
    ]


def _related(first: str, second: str) -> bool:
    accession = re.match(r"GSM\d+", first)
    return not first or not second or bool(matching_samples(accession[0] if accession else first, [second]))


def best_file(files: list[NamedFile], role: str) -> Path | None:
    candidates = sorted(
        (file for file in files if file.role == role), key=lambda file: (file.rank, file.path)
    )
    if len({file.prefix for file in candidates}) > 1:
        raise InputError(
            candidates[0].path.parent,
            f"several files could be this section's: {listing(file.path.name for file in candidates)}.",
            "Give the right one the same prefix as the matrix.",
        )
    return candidates[0].path if candidates else None


def triplet_part(matrix: NamedFile, files: list[NamedFile], role: str) -> Path | None:
    if matrix.role != "mtx":
        return None
    beside = [file for file in files if file.path.parent == matrix.path.parent]
    for stage in (matrix.stage, ""):
        if part := best_file([file for file in beside if file.stage == stage], role):
            return part
    raise InputError(
        matrix.path,
        f"its {role}.tsv is missing.",
        "Keep matrix.mtx, barcodes.tsv and features.tsv (or genes.tsv) together, with the same prefix.",
    )


def picture_files(
    own: list[NamedFile], elsewhere: list[Path]
) -> tuple[Path | None, Path | None, tuple[str, ...]]:
    """The scale factors and the image, from a sample's own files or else from other folders, and warnings."""
    places = [own, *(named_files(folder) for folder in elsewhere if folder.is_dir())]
    present = [[file for file in files if file.path.exists()] for files in places]
    scale_factors, image = (
        next(filter(None, (best_file(files, role) for files in present)), None)
        for role in ("scale_factors", "image")
    )
    if image is None and any(file.role == "image" for file in own):
        return scale_factors, None, ("The tissue image is a link to a missing file, so no image is drawn.",)
    if image is not None and scale_factors is None:
        return (
            None,
            None,
            ("Without scalefactors_json.json, the tissue image cannot be laid under the spots.",),
        )
    return scale_factors, image, ()
