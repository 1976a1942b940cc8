"""Shares tasks among copies of this process. Matplotlib holds Python's lock, so threads would not help."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Sequence


def share_out(tasks: Sequence[Callable[[], None]], processes: int) -> None:
    """Each task is done once, or again here if a copy failed at it, so that its error is raised here."""
    copies = min(processes, len(tasks)) - 1
    # Elsewhere, a fork is missing or unsafe.
    if copies < 1 or sys.platform != "linux":
        for task in tasks:
            task()
        return
    done = multiprocessing.RawArray("b", len(tasks))
    # A pipe hands each number to one reader, and needs no lock that a killed process could keep.
    waiting, feed = os.pipe()
    os.write(feed, bytes(range(len(tasks))))
    os.close(feed)

    def work() -> None:
        while number := os.read(waiting, 1):
            tasks[number[0]]()
            done[number[0]] = True

    children = []
    try:
        for _ in range(copies):
            children.append(os.fork())
            if not children[-1]:
                try:
                    work()
                finally:
                    os._exit(0)
        work()
    finally:
        os.read(waiting, len(tasks))
        os.close(waiting)
        for child in children:
            os.waitpid(child, 0)
    for task, is_done in zip(tasks, done, strict=True):
        if not is_done:
            task()
