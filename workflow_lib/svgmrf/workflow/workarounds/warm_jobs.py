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
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from svgmrf.workflow.workarounds.interpreter import PYTHON

ADDRESS_VARIABLE = "SVGMRF_WARM_JOBS"
_LIBRARIES = (
    "anndata",
    "jsonschema",
    "numba",
    "scipy.spatial",
    "scipy.stats",
    "sklearn.base",
    "snakemake.logging",
)
# These are read when a library loads. No step uses BLAS threads, since they change the rounding.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STREAMS = [0, 1, 2]
_servers: list[subprocess.Popen[bytes]] = []


def start_server() -> None:
    """It ends with this process. Only on Linux is it safe to fork after those imports."""
    if sys.platform != "linux" or os.environ.get("SVGMRF_COLD_JOBS"):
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
            [PYTHON, "-P", "-m", __name__, str(listener.fileno())],
            env=os.environ | _ONE_THREAD,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
        )
        _servers.append(server)
        os.environ[ADDRESS_VARIABLE] = str(address)


def hand_over() -> None:
    """Returns only if this process has to do the job itself."""
    address = os.environ.pop(ADDRESS_VARIABLE, None)
    if address is None:
        return
    request = {"script": str(Path(sys.argv[0]).resolve()), "folder": str(Path.cwd()), "env": dict(os.environ)}
    with suppress(OSError), socket.socket(socket.AF_UNIX) as server:
        # The fork gets a Ctrl-C too, and says what needs saying.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        server.connect(address)
        socket.send_fds(server, [b" "], _STREAMS)
        server.sendall(json.dumps(request).encode() + b"\n")
        answers = server.makefile("rb")
        if answers.readline():
            status = int(answers.readline() or 1)
            if status < 0:
                os.kill(os.getpid(), -status)
            os._exit(status if status >= 0 else 128 - status)
    signal.signal(signal.SIGINT, signal.default_int_handler)


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    for library in _LIBRARIES:
        import_module(library)
    gc.freeze()
    ended, wake = socket.socketpair()
    wake.setblocking(False)
    signal.set_wakeup_fd(wake.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    jobs: dict[int, socket.socket] = {}
    while sys.stdin not in (ready := select.select([sys.stdin, listener, ended], [], [])[0]):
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
        signal.signal(signal.SIGINT, signal.default_int_handler)
        job.sendall(b"taken\n")
        for stream, given in zip(_STREAMS, socket.recv_fds(job, 1, len(_STREAMS))[1], strict=True):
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
        _serve(_listener)
    finally:
        shutil.rmtree(Path(_listener.getsockname()).parent)
        os._exit(0)
