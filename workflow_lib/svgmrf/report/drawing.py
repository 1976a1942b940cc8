"""Every figure of the report, as PDF and PNG."""

import gc
import logging
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from svgmrf.report.catalogue import FIGURES, figure_names
from svgmrf.report.figures.style import DPI, PAINTED, rc_settings
from svgmrf.report.png import write_png
from svgmrf.report.results import Results

_tasks: list[Callable[[], None]] = []


def draw_figures(
    results: Results, folder: str | Path, *, formats: Sequence[str] = ("png", "pdf"), processes: int = 1
) -> list[Path]:
    """Write each figure that has something to show, and return the files."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    names = figure_names(results)
    with matplotlib.rc_context(rc_settings()):
        share_out(
            [partial(_write, FIGURES[name].draw, results, name, folder, formats) for name in names], processes
        )
    return [folder / f"{name}.{kind}" for name in names for kind in formats]


def _write(
    draw: Callable[..., Figure], results: Results, name: str, folder: Path, formats: Sequence[str]
) -> None:
    logging.getLogger(__name__).info("Drawing %s", name)
    figure = draw(results)
    # Lay out once, for both files, with the renderer that then draws the PNG and so knows its texts' sizes.
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    for image in (image for axes in figure.axes for image in axes.images if image.get_label() == PAINTED):
        image.set_interpolation("none")
    if "png" in formats:
        canvas.draw()
        write_png(np.asarray(canvas.buffer_rgba()), folder / f"{name}.png", DPI)
    if "pdf" in formats:
        figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})


def share_out(tasks: Sequence[Callable[[], None]], processes: int) -> None:
    """Among forks, which have the results without a copy. Matplotlib holds Python's lock against threads."""
    left = list(tasks)
    # Elsewhere, a fork is missing or unsafe.
    if min(processes, len(tasks)) > 1 and sys.platform == "linux":
        with ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _adopt, (tasks,)) as pool:
            futures = [pool.submit(_do, number) for number in range(len(tasks))]
        # What failed there, as for lack of memory, is done again here, where its error reaches the caller.
        left = [task for task, future in zip(tasks, futures, strict=True) if future.exception()]
    for task in left:
        task()


def _adopt(tasks: Sequence[Callable[[], None]]) -> None:
    _tasks[:] = tasks
    # A figure is many small objects that live until it is written, so looking for garbage often finds none.
    gc.freeze()
    gc.set_threshold(100_000)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(number: int) -> None:
    _tasks[number]()
