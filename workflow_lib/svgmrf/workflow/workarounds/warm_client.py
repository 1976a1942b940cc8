"""A job's side of warm_jobs.py. It is also run by its path, in a Python that has only the standard library.

Snakemake's preamble to a script imports Snakemake, which takes ten times as long as starting Python. Run as
`python warm_client.py SCRIPT`, this hands the script over before that.
"""

import json
import os
import signal
import socket
import sys

ADDRESS_VARIABLE = "SVGMRF_WARM_JOBS"
STREAMS = [0, 1, 2]


def hand_over() -> None:
    """Returns only if this process has to do the job itself."""
    address = os.environ.pop(ADDRESS_VARIABLE, None)
    if address is None:
        return
    request = {
        "script": os.path.realpath(sys.argv[0]),
        "folder": os.path.realpath("."),
        "env": dict(os.environ),
    }
    try:
        with socket.socket(socket.AF_UNIX) as server:
            # The fork ends with this process, and the launcher says what needs saying.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            server.connect(address)
            socket.send_fds(server, [b" "], STREAMS)
            server.sendall(json.dumps(request).encode() + b"\n")
            answers = server.makefile("rb")
            if answers.readline():
                status = int(answers.readline() or 1)
                if status < 0:
                    os.kill(os.getpid(), -status)
                os._exit(status if status >= 0 else 128 - status)
    except OSError:
        pass
    signal.signal(signal.SIGINT, signal.default_int_handler)


def _is_our_script(path: str) -> bool:
    try:
        with open(path, "rb") as script:  # noqa: PTH123  (pathlib would double the time that this takes)
            return b"\nfrom svgmrf.workflow." in script.read()
    except OSError:
        return False


if __name__ == "__main__":
    del sys.argv[0]
    if len(sys.argv) == 1 and _is_our_script(sys.argv[0]):
        hand_over()
    os.execv(sys.executable, [sys.executable, *sys.argv])
