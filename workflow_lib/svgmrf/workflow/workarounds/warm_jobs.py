"""Snakemake starts a new Python for each script, which then spends over a second on imports.

In a local run, one server imports the libraries once. A job hands its script, folder, environment and
streams to it, waits while a fork of it does the work, and ends as that fork did. A job that finds no server,
as on a cluster or under conda, does the work itself. SVGMRF_COLD_JOBS=1 turns the server off.
"""

import gc
import json
import os
import runpy
import select
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from svgmrf.support.home import PACKAGE
from svgmrf.workflow.workarounds import warm_client
from svgmrf.workflow.workarounds.interpreter import PYTHON
from svgmrf.workflow.workarounds.warm_client import ADDRESS_VARIABLE, STREAMS, hand_over

__all__ = ["ADDRESS_VARIABLE", "hand_over", "skip_preambles", "start_server"]
_LIBRARIES = (
    "anndata",
    "jsonschema",
    "numba",
    "scipy.spatial",
    "scipy.stats",
    "sklearn.base",
    "snakemake.logging",
)
# Several jobs of a whole run need each of these.
_LATER_LIBRARIES = ("sklearn.cluster", "sklearn.neighbors", "networkx", "igraph", "svgmrf.workflow.parts")
# These are read when a library loads. No step uses BLAS threads, since they change the rounding.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# glibc returns each large array to the system, and the next one then pays for every page anew.
_REUSED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**27), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
_servers: list[subprocess.Popen[bytes]] = []


def start_server(*, whole_run: bool = False) -> None:
    """It ends with this process. Only on Linux is it safe to fork after those imports.

    For a `whole_run` it goes on, whenever no job is waiting, to load what the later steps share.
    """
    if sys.platform != "linux" or os.environ.get("SVGMRF_COLD_JOBS") or _servers:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        # Only this user can enter the folder.
        address = Path(tempfile.mkdtemp(prefix="svgmrf-")) / "jobs"
        try:
            listener.bind(str(address))
        except OSError:
            address.parent.rmdir()
            raise
        listener.listen()
        server = subprocess.Popen(
            [PYTHON, "-P", "-m", __name__, str(listener.fileno()), *["whole"] * whole_run],
            env=_REUSED_MEMORY | os.environ | _ONE_THREAD | _own_library(),
            stdin=subprocess.PIPE,
            # The terminal's signals then miss it, so it lives to remove its folder.
            process_group=0,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
        )
        _servers.append(server)
        os.environ[ADDRESS_VARIABLE] = str(address)


def _own_library() -> dict[str, str]:
    """In a checkout, the server must load this library, whichever copy is installed."""
    if PACKAGE.parent.name != "workflow_lib":
        return {}
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")]))}


def skip_preambles() -> None:
    """Snakemake pastes `sys.executable` before a script's path. The client passes on what is not ours."""
    if _servers:
        sys.executable = shlex.join([PYTHON, "-S", "-P", warm_client.__file__])


def _warm_up() -> Iterator[object]:
    """In short steps, so that a job never waits long."""
    import numpy as np

    for library in _LATER_LIBRARIES:
        yield import_module(library)
    # The first compiled function to be called sets numba up for all.
    yield import_module("svgmrf.estimator.fitting.packed").pack(np.eye(1))
    tools = import_module("svgmrf.tl")
    yield from (getattr(tools, name) for name in tools.__all__)
    annotation = import_module("svgmrf.inputs.annotation")
    yield annotation.is_known_gene("")
    yield annotation.shipped_gene_sets()
    yield import_module("svgmrf.results.programmes.labels.vocabulary").shipped_vocabulary()
    yield import_module("svgmrf.report.drawing")
    yield import_module("svgmrf.report.page")


def _serve(listener: socket.socket, warm_up: Iterator[object]) -> None:
    gc.disable()
    for library in _LIBRARIES:
        import_module(library)
    gc.freeze()
    ended, wake = socket.socketpair()
    wake.setblocking(False)
    signal.set_wakeup_fd(wake.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    jobs: dict[int, socket.socket] = {}
    patience: float | None = 0
    while sys.stdin not in (ready := select.select([sys.stdin, listener, ended], [], [], patience)[0]):
        if not ready:
            try:
                next(warm_up)
            except Exception:  # It has ended, or failed as the job that needs it will, in its own log.
                patience = None
            gc.freeze()
        if listener in ready:
            job = listener.accept()[0]
            if not (pid := os.fork()):
                signal.set_wakeup_fd(-1)
                for other in (listener, ended, wake, *jobs.values()):
                    other.close()
                _work(job)
            jobs[pid] = job
        if ended in ready:
            ended.recv(1024)
            while jobs and (found := os.waitpid(-1, os.WNOHANG))[0]:
                with suppress(OSError), jobs.pop(found[0]) as job:
                    job.sendall(b"%d\n" % os.waitstatus_to_exitcode(found[1]))


def _work(job: socket.socket) -> NoReturn:
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        job.sendall(b"taken\n")
        for stream, given in zip(STREAMS, socket.recv_fds(job, 1, len(STREAMS))[1], strict=True):
            os.dup2(given, stream)
            os.close(given)
        request = json.loads(job.makefile("rb").readline())
        os.chdir(request["folder"])
        os.environ.clear()
        os.environ.update(request["env"])
        threading.Thread(target=_end_with, args=(job,), daemon=True).start()
        runpy.run_path(request["script"], run_name="__main__")
        os._exit(0)
    except KeyboardInterrupt:
        os._exit(130)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _end_with(job: socket.socket) -> None:
    """Killing the job's process must end its work."""
    with suppress(OSError):
        job.recv(1)
    os._exit(1)


if __name__ == "__main__":
    _listener = socket.socket(fileno=int(sys.argv[1]))
    try:
        _serve(_listener, _warm_up() if sys.argv[2:] else iter(()))
    finally:
        shutil.rmtree(Path(_listener.getsockname()).parent)
        os._exit(0)
