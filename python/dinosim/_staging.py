"""The files that stand for a study's values and objects. They lie in a temporary folder, which `out` copies."""

import hashlib
from pathlib import Path

from . import _plugins, _stored
from ._code import Survey
from ._method import Method


class Staging:
    """Without a `folder`, it only works out the files' names."""

    def __init__(self, folder: Path | None = None, *, is_read_elsewhere: bool = False) -> None:
        self.folder = folder
        self._is_read_elsewhere = is_read_elsewhere
        self._objects: dict[str, object] = {}

    @property
    def has_objects(self) -> bool:
        return bool(self._objects)

    def values(self, key: str, contents: bytes) -> str:
        """The path of a table or a graph. Messages call it by `key`."""
        path = Path(self.folder or "", f"{key}-{hashlib.sha256(contents).hexdigest()[:16]}.npz")
        if self.folder is not None:
            path.write_bytes(contents)
        return str(path)

    def _name(self, stem: str, value: object) -> str:
        """Two objects never get one name, whatever their hashes."""
        for name, known in self._objects.items():
            if known is value:
                return name
        safe = "".join(letter if letter.isalnum() else "_" for letter in stem[:40])
        start = f"{safe}-{Survey(value).hash[:16]}"
        namesakes = sum(name.startswith(start) for name in self._objects)
        return f"{start}-{namesakes + 1}.py" if namesakes else f"{start}.py"

    def stand_in(self, stem: str, value: object) -> str:
        """The path of a method, an objective, or a value for one of their keys."""
        name = self._name(stem, value)
        path = Path(self.folder or "", name)
        if self.folder is not None and name not in self._objects:
            path.write_bytes(self._contents(value))
            _plugins.stand_in(path, value)
        self._objects[name] = value
        return str(path)

    def _contents(self, value: object) -> bytes:
        shown = (
            value.function if isinstance(value, Method) else value.kind if isinstance(value, _plugins.Bound) else value
        )
        return _stored.text(value, shown, whole=self._is_read_elsewhere).encode()
