"""Progress messages at a pace that a person can read."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

_INTERVAL_S = 5.0


class Paced(logging.Filter):
    """Passes every warning, and one other line every few seconds."""

    def __init__(self) -> None:
        super().__init__()
        self._last = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        due = time.monotonic() - self._last >= _INTERVAL_S
        if due:
            self._last = time.monotonic()
        return due or record.levelno >= logging.WARNING


@contextmanager
def progress_shown() -> Iterator[None]:
    """On standard error, unless the caller has set up the `svgmrf` logger, or logging at large."""
    logger = logging.getLogger("svgmrf")
    if logger.hasHandlers() or logger.level:
        yield
        return
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("svgmrf: %(message)s"))
    handler.addFilter(Paced())
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
