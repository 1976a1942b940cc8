"""One warning for each cause, naming the sections that it concerns."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

# What differs between sections for one cause: quoted examples, file names and figures.
_DETAIL = re.compile(
    r"((?<![\w\[])'[^']*'(?:, '[^']*')*|\S+\.(?:h5ad|h5|mtx|gz|csv|parquet)\b|(?<![\w.'-])\d+(?:[,.]\d+)*\b)"
)


def one_for_each_cause(warnings: Mapping[str, Iterable[str]]) -> list[str]:
    """From each section's warnings. Figures that differ become a range, and an example is the first's."""
    causes: dict[tuple[str, ...], dict[str, list[str]]] = defaultdict(dict)
    for section, own in warnings.items():
        for warning in own:
            pieces = _DETAIL.split(warning)
            causes[tuple(pieces[::2])].setdefault(section, pieces[1::2])
    joined = []
    for words, sections in causes.items():
        details = [_summary(values) for values in zip(*sections.values(), strict=True)]
        text = "".join(word + detail for word, detail in zip(words, [*details, ""], strict=True))
        joined.append(f"Section{'s' if len(sections) > 1 else ''} {', '.join(sections)}: {text}")
    return joined


def _summary(values: tuple[str, ...]) -> str:
    if len(set(values)) == 1 or not all(re.fullmatch(r"[\d,]+(\.\d+)?", value) for value in values):
        return values[0]
    ordered = sorted(values, key=lambda value: float(value.replace(",", "")))
    return f"{ordered[0]}–{ordered[-1]}"
