"""Turns what the operating system refuses into a message with a remedy."""

import errno
import re
from pathlib import Path

from svgmrf.errors import InputError

_NO_SPACE = "Free some space or choose another output folder, then run the same command again."
_NO_ACCESS = "Change its permissions, or choose an output folder that you can write to."
_NOT_A_FOLDER = "Move the file that is in the way, or choose another output folder."
_REMEDIES = {
    errno.ENOSPC: ("the disk is full (no space left).", _NO_SPACE),
    errno.EDQUOT: ("your disk quota is used up.", _NO_SPACE),
    errno.EFBIG: ("a file is too large for this disk or for your limits.", _NO_SPACE),
    errno.EROFS: ("it is read-only.", _NO_ACCESS),
    errno.EACCES: ("permission is denied; it may be read-only.", _NO_ACCESS),
    errno.EPERM: ("permission is denied; it may be read-only.", _NO_ACCESS),
    errno.EEXIST: ("a folder is needed where a file is.", _NOT_A_FOLDER),
    errno.ENOTDIR: ("a folder is needed where a file is.", _NOT_A_FOLDER),
}
_SHORT_WRITE = re.compile(r"\d+ requested and \d+ written")


def explain(error: BaseException, place: str | Path) -> InputError | None:
    """The error as the user should read it, or None for a fault of ours."""
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, InputError):
            return link
        if isinstance(link, MemoryError):
            remedy = "Use a machine with more memory, or lower `genes.n` or `regions.exact_spots`."
            return InputError(place, "memory ran out.", remedy)
        if (number := _error_number(link)) in _REMEDIES:
            return InputError(getattr(link, "filename", None) or place, *_REMEDIES[number])
        link = link.__cause__ or link.__context__
    return None


def _error_number(error: BaseException) -> int:
    # HDF5 gives the number only in its text, and NumPy gives none for a full disk.
    if _SHORT_WRITE.search(str(error)):
        return errno.ENOSPC
    quoted = re.search(r"errno = (\d+)", str(error))
    return int(quoted[1]) if quoted else getattr(error, "errno", None) or 0
