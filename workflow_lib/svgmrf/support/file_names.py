"""File names for things that users name."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable

_LONGEST = 60


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A safe, distinct stem for each name, also on file systems that ignore letter case.

    A plain name is its own stem. Any other gets a digest, so that `L2/3` and `L2_3` stay apart.
    """
    distinct = list(dict.fromkeys(names))
    folded = Counter(name.casefold() for name in distinct)
    stems = {}
    for name in distinct:
        plain = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:_LONGEST]
        if plain and plain == name and folded[name.casefold()] == 1:
            stems[name] = name
        else:
            digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:8]
            stems[name] = f"{plain or 'name'}.{digest}"
    return stems
