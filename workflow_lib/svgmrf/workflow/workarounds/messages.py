"""Snakemake has no setting that keeps its errors and drops its shop talk, so its messages are matched by
their words and trimmed for a reader who does not know it."""

import logging
import re
import sys
from contextlib import suppress
from pathlib import Path

from svgmrf.workflow.failures import explain

_WORTH_SHOWING = re.compile(r"Nothing to be done|has been submitted")
_RETRY = re.compile(r"Trying to restart job (\d+)")
KILLED = re.compile(r"died with <Signals\.(\w+)|exit status (137)")
# A job may get the signal before the launcher does.
_STOPPED = re.compile(r"died with <Signals\.SIG(INT|HUP)|exit status (129|130)")
# These repeat, in Snakemake's words, what the failed job has said itself.
ECHOES = re.compile(
    r"CalledProcessError|At least one job did not complete|Exiting because a job execution failed"
)
# The SLURM plugin tries in vain to guess an account. Where one is needed, sbatch says so.
_GUESSING = re.compile(r"No SLURM account given|No account was given|Unable to guess SLURM account")
# A job that SLURM ends can say nothing itself. The cause is in its status, or only in SLURM's log of it.
_SLURM_CAUSES = {
    "It ran out of memory.": re.compile(r"OUT_OF_MEMORY|oom.kill|[Ee]xceeded (job )?memory limit"),
    "It ran out of time.": re.compile(r"'TIMEOUT'|DUE TO TIME LIMIT"),
}


class PlainMessages(logging.Filter):
    def __init__(self, output: Path, *, show_all_steps: bool) -> None:
        super().__init__()
        self._output = output
        self._show_all_steps = show_all_steps
        self._failed_rules: dict[str, str] = {}
        self.stopped = False
        """Whether the user has ended the run, so that its jobs' deaths are no news."""

    def filter(self, record: logging.LogRecord) -> bool:
        message = str(record.msg)
        self.stopped |= bool(_STOPPED.search(message))
        if self.stopped:
            return False
        if (retry := _RETRY.search(message)) and retry[1] in self._failed_rules:
            record.msg = f"Step {self._failed_rules[retry[1]]} is tried again."
            return True
        if record.levelno < logging.WARNING:
            # The count of finished steps has no words until it is printed.
            is_progress = getattr(record, "event", None) == "progress"
            return self._show_all_steps or is_progress or bool(_WORTH_SHOWING.search(message))
        if killed := KILLED.search(message):
            hint = " It probably ran out of memory." if killed[1] == "SIGKILL" or killed[2] else ""
            record.msg = f"A step was killed.{hint}"
            return True
        if hasattr(record, "rule_name"):
            self._failed_rules[str(getattr(record, "jobid", ""))] = record.rule_name
            logs = [Path(log).resolve() for log in getattr(record, "log", [])]
            cause = _cause(getattr(record, "rule_msg", "") or "", logs)
            words = [f"Step {record.rule_name} failed.", cause, "Log:", ", ".join(map(str, logs))]
            print(*filter(None, words), file=sys.stderr)
            return self._show_all_steps
        error = sys.exception()
        if error and (explained := explain(error, self._output)):
            record.msg = f"Error: {explained}"
        return not (ECHOES.search(str(record.msg)) or _GUESSING.search(message))


def _cause(status: str, logs: list[Path]) -> str:
    """`status` is what the executor said of the job. The first log is the job's own."""
    said = status
    for log in logs[1:]:
        with suppress(OSError):
            said += log.read_text(errors="replace")
    return next((cause for cause, sign in _SLURM_CAUSES.items() if sign.search(said)), status.strip())
