"""Snakemake has no setting that keeps its errors and drops its shop talk, so its messages are matched by
their words and trimmed for a reader who does not know it. Each job reports its own progress."""

import logging
import re
import sys
from pathlib import Path

from svgmrf.workflow.failures import explain

_WORTH_SHOWING = re.compile(r"Nothing to be done|has been submitted|steps \(\d+%\) done")
KILLED = re.compile(r"died with <Signals\.(\w+)|exit status (137)")
# These repeat, in Snakemake's words, what the failed job has said itself.
ECHOES = re.compile(
    r"CalledProcessError|At least one job did not complete|Exiting because a job execution failed"
)


class PlainMessages(logging.Filter):
    def __init__(self, output: Path, *, show_all_steps: bool) -> None:
        super().__init__()
        self._output = output
        self._show_all_steps = show_all_steps

    def filter(self, record: logging.LogRecord) -> bool:
        message = str(record.msg)
        if record.levelno < logging.WARNING:
            return self._show_all_steps or bool(_WORTH_SHOWING.search(message))
        if killed := KILLED.search(message):
            hint = " It probably ran out of memory." if killed[1] == "SIGKILL" or killed[2] else ""
            record.msg = f"A step was killed.{hint}"
            return True
        if hasattr(record, "rule_name") and not self._show_all_steps:
            logs = ", ".join(str(Path(log).resolve()) for log in getattr(record, "log", []))
            print(
                f"Step {record.rule_name} failed. {getattr(record, 'rule_msg', '') or ''}Log: {logs}",
                file=sys.stderr,
            )
            return False
        error = sys.exception()
        if error and (explained := explain(error, self._output)):
            record.msg = f"Error: {explained}"
        return not ECHOES.search(str(record.msg))
