"""Files that stand for objects in memory: methods, objectives, and values for their keys.

Such a file is Python that unpickles the object. A pickled function is bytecode, which only the version of Python
that wrote it can run, so the first line names that.
"""

import base64
import inspect
import pickle
import re
import sys
from pathlib import Path

from ._errors import PluginError
from ._pickling import dumps

STAGED_FILE = re.compile(r'"[^"]*?-([0-9a-f]{16})(?:-\d+)?\.(?:npz|py)"')
"""The path, in JSON, of a file that stands for something in memory. Its group is a hash of that."""

_RUNNING = "{}.{}".format(*sys.version_info)
# The second form is that of format 1, whose bytes are part of a results folder's identity.
_HEADING = re.compile(rb"# (?:Stored by dinosim|Written by dinosim from code in memory,) for Python (\d+\.\d+)\.")


def _heading(path: Path) -> re.Match[bytes] | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return _HEADING.match(file.readline(200))
    except (OSError, ValueError):
        return None


def python_of(path: Path) -> str | None:
    """The version of Python that stored it, if it is such a file."""
    heading = _heading(path)
    return heading[1].decode() if heading else None


def is_of_format_1(path: Path) -> bool:
    heading = _heading(path)
    return heading is not None and heading[0].startswith(b"# Written")


def other_python(path: Path) -> str | None:
    """The same, if that is not the version which is running."""
    version = python_of(path)
    return None if version == _RUNNING else version


def require_this_python(path: Path) -> None:
    version = other_python(path)
    if version is not None:
        problem = f"{path} holds code that Python {version} stored from memory, and this is Python {_RUNNING}"
        fix = f"its results open under any Python; to run it again, use Python {version}, or the program that made it"
        raise PluginError("plugin", problem, fix)


def text(value: object, shown: object, *, whole: bool) -> str:
    """The file for an object, with the source of `shown` to be read. Unless `whole`, no other process will need it."""
    heading = f"# Stored by dinosim for Python {_RUNNING}. The source is shown only to be read.\n#\n"
    if not whole:
        return heading
    try:
        source = inspect.getsource(shown)  # type: ignore[arg-type]
    except (OSError, TypeError):
        source = f"A value of the type {type(shown).__name__}."
    try:
        packed = base64.encodebytes(dumps(value)).decode()
        body = f'import dinosim._plugins\n\ncode = dinosim._plugins.thawed("""\n{packed}""")\n'
    except Exception as cause:
        body = f"raise RuntimeError({f'this object lived in memory, and could not be stored: {cause}'!r})\n"
    return heading + "".join(f"# {line}".rstrip() + "\n" for line in source.splitlines()) + "\n" + body


def thawed(packed: str) -> object:
    try:
        return pickle.loads(base64.b64decode(packed))
    except (ImportError, AttributeError) as cause:
        problem = f"code that was stored from memory needs something that is not here ({cause})"
        raise PluginError("plugin", problem, "install it, or run the program that made these results") from None
