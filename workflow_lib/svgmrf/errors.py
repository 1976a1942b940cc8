"""The one error that users are meant to read."""

from os import PathLike


class InputError(ValueError):
    """Something the user can put right: names the file or setting, the cause and the remedy."""

    def __init__(self, source: str | PathLike[str], cause: str, remedy: str) -> None:
        super().__init__(str(source), cause, remedy)
        self.source = str(source)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}\n  Remedy: {self.remedy}"
