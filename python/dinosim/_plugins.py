"""Python files as plugins, and the files that stand for objects in memory."""

import contextlib
import contextvars
import dataclasses
import difflib
import hashlib
import inspect
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from . import _model_data, _stored
from ._adapter import Adapter
from ._code import Survey
from ._errors import PluginError
from ._method import Method, as_declared
from ._model import Model
from ._model_adapter import ModelAdapter
from ._objective import Objective
from ._scripts import Attacker, Observer

# Stored files name this and `Bound` by this module.
thawed = _stored.thawed


@dataclasses.dataclass
class Bound:
    """An objective's class, with values for keys that no scenario file could hold."""

    kind: type[Objective]
    values: dict[str, Any]


@dataclasses.dataclass
class _Loaded:
    """What one study has read. It reads each file once, so an edit in mid-run changes nothing."""

    members: dict[Path, list[object]] = dataclasses.field(default_factory=dict)
    # For a file that stands for no object: all that it defines, by name.
    namespaces: dict[Path, dict[str, Any]] = dataclasses.field(default_factory=dict)
    # By the code's file and name, and the files that stand for its keys' values.
    bound: dict[str, Any] = dataclasses.field(default_factory=dict)
    fingerprints: dict[int, tuple[str, str | None]] = dataclasses.field(default_factory=dict)


_loaded: contextvars.ContextVar[_Loaded] = contextvars.ContextVar("loaded")


@contextlib.contextmanager
def fresh() -> Iterator[None]:
    """For one study: files are read anew, with the modules beside them that they import."""
    token = _loaded.set(_Loaded())
    try:
        yield
    finally:
        _loaded.reset(token)


def is_python(file: object) -> bool:
    return isinstance(file, str | os.PathLike) and Path(file).suffix.lower() == ".py"


def stand_in(path: Path, value: object) -> None:
    """Has this process use the object itself, in place of the file that was written for it."""
    _loaded.get().members[path.resolve()] = [value]


def _execute(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as cause:
        problem = f"{path} cannot be read ({cause.strerror})"
        raise PluginError("plugin", problem, "check the path, which is relative to the scenario file") from None
    module = ModuleType("dinosim_plugin_" + hashlib.sha256(source).hexdigest()[:16])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    folder = str(path.parent)
    known = set(sys.modules)
    # As for a script, its folder is searched for imports. Cached bytecode can miss an edit within the second.
    sys.path.insert(0, folder)
    writes_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        sys.dont_write_bytecode = writes_bytecode
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)
        for name in sys.modules.keys() - known:
            if Path(getattr(sys.modules[name], "__file__", None) or "").parent == path.parent:
                del sys.modules[name]
    return module


def _members(file: str | Path) -> list[object]:
    """What a file defines. One that stands for an object defines that alone."""
    path = Path(file).resolve()
    loaded = _loaded.get().members
    if path not in loaded and _stored.python_of(path):
        _stored.require_this_python(path)
        loaded[path] = [_execute(path).code]
    elif path not in loaded:
        module = _execute(path)
        _loaded.get().namespaces[path] = vars(module)
        own = [value for value in vars(module).values() if getattr(value, "__module__", None) == module.__name__]
        is_local = any(_is_objective(value) for value in own)
        members = [value for value in vars(module).values() if not (is_local and _is_objective(value))]
        loaded[path] = [*members, *filter(_is_objective, own)]
    return loaded[path]


def _is_objective(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Objective) and value is not Objective


def _advice(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(word, known, 1)
    return f"did you mean `{close[0]}`?" if close else f"choose from: {', '.join(known) or 'nothing'}"


def _method(file: str | Path, name: str) -> Method:
    methods = {value.name: value for value in _members(file) if isinstance(value, Method)}
    found = methods.get(name) or methods.get(name.replace("_", "-"))
    if found is None:
        fix = _advice(name, methods) if methods else "put @dinosim.algorithm above the generator"
        raise PluginError("name", f"{file} defines no method `{name}`", fix)
    return found


def _objective(file: str | Path) -> Bound:
    members = _members(file)
    kinds = {value for value in members if isinstance(value, type) and issubclass(value, Objective)} - {
        Objective,
        Model,
    }
    leaves = [Bound(kind, {}) for kind in kinds if not any(kind in other.__mro__[1:] for other in kinds)]
    found = [value for value in members if isinstance(value, Bound)] or leaves
    if len(found) != 1:
        raise PluginError("plugin", f"{file} defines {len(found)} subclasses of dinosim.Objective", "define one")
    return found[0]


def _stand_ins(keys: str, directory: str | Path) -> dict[str, Path]:
    """Those of the keys, which are JSON, whose value is a file that stands for an object."""
    named = {key: value for key, value in json.loads(keys or "{}").items() if key != "plugin" and is_python(value)}
    return {key: Path(directory, file) for key, file in named.items() if _stored.python_of(Path(directory, file))}


def _bound(file: str | Path, name: str | None, keys: str, directory: str | Path) -> Any:
    """The method `name`, or else the file's objective, with the objects that its keys name."""
    files = _stand_ins(keys, directory)
    known = _loaded.get().bound
    entry = repr((str(file), name, sorted(files.items())))
    if entry not in known:
        values = {key: _members(path)[0] for key, path in sorted(files.items())}
        if name is None:
            found = _objective(file)
            known[entry] = Bound(found.kind, found.values | values)
        else:
            known[entry] = _method(file, name).with_values(values)
    return known[entry]


def method(file: str | Path, name: str, keys: str = "", directory: str | Path = "") -> Method:
    found: Method = _bound(file, name, keys, directory)
    return found


def function(file: str | Path, name: str) -> Callable[..., Any]:
    members = _members(file)
    namespace = _loaded.get().namespaces.get(Path(file).resolve())
    found: object = members[0] if namespace is None else namespace.get(name)
    if not callable(found):
        example = "attack(view)" if name == "attack" else "observe(states, time)"
        raise PluginError("plugin", f"{file} defines no function `{name}`", f"add `def {example}`")
    return found


def attack(file: str | Path, seed: int) -> Attacker:
    return Attacker(function(file, "attack"), seed)


def observer(file: str | Path) -> Observer:
    return Observer(function(file, "observe"))


def objective_class(file: str | Path, keys: str, directory: str | Path) -> Bound:
    found: Bound = _bound(file, None, keys, directory)
    return found


def objective(
    file: str | Path, parameters: str, agents: int, seed: int, directory: str | Path, reading: _model_data.Reading
) -> Adapter:
    bound = objective_class(file, parameters, directory)
    objects = _stand_ins(parameters, directory)
    plain = {key: value for key, value in json.loads(parameters).items() if key not in objects}
    has_init = bound.kind.__init__ is not object.__init__
    own = list(inspect.signature(bound.kind).parameters.values()) if has_init else []
    named = {each.name: each for each in own[2:] if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}
    takes_any = any(each.kind == each.VAR_KEYWORD for each in own)
    for key in [key for key in bound.values | plain if key not in named and not takes_any]:
        raise PluginError(key, f"unknown key `{key}` for {bound.kind.__name__}", _advice(key, named))
    for key, value in plain.items():
        if isinstance(value, str) and os.path.isfile(Path(directory, value)):
            plain[key] = str(Path(directory, value))
        elif key in named:
            plain[key] = as_declared(named[key], value, bound.kind.__name__)
    keys = {key: each.default for key, each in named.items() if each.default is not each.empty} | bound.values | plain
    for key in [key for key in named if key not in keys]:
        raise PluginError("plugin", f"{bound.kind.__name__} lacks the key `{key}`", "add it under [objective]")
    if issubclass(bound.kind, Model):  # With the whole seed, it has the built-ins' splits.
        with _model_data.read_under(reading):
            return ModelAdapter(bound.kind, agents, seed, keys)
    # scikit-learn and NumPy's older generator take no seed above 32 bits.
    return Adapter(bound.kind, agents, seed % 2**32, keys)


def fingerprint(code: object) -> tuple[str, str | None]:
    """A hash of the code and all that it refers to, and what that hash cannot see."""
    known = _loaded.get().fingerprints
    if id(code) not in known:
        survey = Survey(code)
        known[id(code)] = (survey.hash, survey.doubt)
    return known[id(code)]
