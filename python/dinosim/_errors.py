"""What dinosim raises and warns with."""

import sys


class DinosimError(Exception):
    """A study could not go on, as when its folder cannot be written."""


class ScenarioError(DinosimError, ValueError):
    """The input is at fault. The command line exits with 2 for the same message."""


class DinosimWarning(UserWarning):
    """Something that may make the results mean less than they seem to."""


class PluginError(ScenarioError):
    """A fault of one scenario key, which the study points at."""

    def __init__(self, key: str, problem: str, fix: str) -> None:
        super().__init__(f"{problem}; {fix}")
        self.refusal = (key, problem, fix)


def annotate(error: BaseException, place: str) -> None:
    """Notes the run, the agent and the round on a user's own exception."""
    note = f"dinosim: in {place}"
    error.__dict__.setdefault("__notes__", []).append(note)
    if sys.version_info < (3, 11):  # Its tracebacks show no notes.
        print(note, file=sys.stderr)
