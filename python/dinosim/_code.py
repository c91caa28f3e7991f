"""Looking into users' code: what it refers to, and whether it has changed."""

import copyreg
import dis
import functools
import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ._arrays import is_a, to_numpy
from ._pickling import ByValue

# Through these, code can depend on what no look at it shows.
_OUTSIDE = frozenset(
    "open fromfile load loadtxt genfromtxt loadmat load_npz load_svmlight_file mmread memmap read_text read_bytes "
    "read_csv read_table read_excel read_json read_parquet read_pickle environ getenv argv input "
    "eval exec globals __import__ import_module".split()
)
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(Ellipsis))


@functools.cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    own = str(Path(__file__).parent)
    return (
        own,
        paths["stdlib"],
        paths["purelib"],
        paths["platlib"],
        site.getusersitepackages(),
        *site.getsitepackages(),
    )


def _is_library(name: object) -> bool:
    """Whether the module of this name was installed, and is not the user's own."""
    module = sys.modules.get(name) if isinstance(name, str) and name != "__main__" else None
    if module is None:
        return False
    file = getattr(module, "__file__", None)
    if file is None:
        return getattr(module, "__spec__", None) is not None or _is_library(str(name).rpartition(".")[0])
    return str(file).startswith(_library_folders())


def _is_library_function(function: FunctionType) -> bool:
    return function.__code__.co_filename.startswith((*_library_folders(), "<frozen"))


def _is_made_at_run_time(function: FunctionType) -> bool:
    """Whether a library made it for its caller, as it makes a schedule, so that its name does not say what it does."""
    if not function.__closure__ and "<locals>" not in function.__qualname__:
        return False
    named: Any = sys.modules.get(function.__module__)
    for part in function.__qualname__.split("."):
        named = getattr(named, part, None)
    is_in_library = _is_library(function.__module__) and named is not None
    return not is_in_library or inspect.unwrap(named, stop=lambda each: each is function) is not function


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _global_names(code: CodeType) -> set[str]:
    instructions = (instruction for inner in _codes(code) for instruction in dis.get_instructions(inner))
    return {each.argval for each in instructions if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def _cells(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # It is not filled yet.
            yield None


class Survey:
    """Walks all that an object refers to, as far as it is the user's own.

    Its hash is part of the identity of stored results, so what is hashed may only grow where it missed something.
    """

    def __init__(self, root: object, *, hashing: bool = True) -> None:
        self._hashing = hashing
        self.doubt: str | None = None
        self.codes: list[CodeType] = []
        self.libraries: set[str] = set()
        self._hasher = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}
        try:
            self._visit(root)
        except RecursionError:
            self.doubt = "its objects are nested too deeply"
        self.hash = self._hasher.hexdigest()

    def objects(self) -> list[Any]:
        """All that it met, but numbers, texts and tuples."""
        return [value for _, value in self._seen.values()]

    def calls_on_local(self, attribute: str) -> bool:
        """Whether it reads this attribute of anything but a global, such as `me.prox` and not `np.compress`."""
        for code in self.codes:
            instructions = list(dis.get_instructions(code))
            for before, each in zip(instructions, instructions[1:], strict=False):
                reads = each.opname in ("LOAD_ATTR", "LOAD_METHOD") and each.argval == attribute
                if reads and before.opname != "LOAD_GLOBAL":
                    return True
        return False

    def passes_keyword(self, keyword: str) -> bool:
        return any(isinstance(names, tuple) and keyword in names for code in self.codes for names in code.co_consts)

    def _add(self, *parts: object) -> None:
        if self._hashing:
            self._hasher.update(repr(parts).encode())

    def _add_array(self, array: np.ndarray[Any, Any]) -> None:
        self._add(array.dtype.str, array.shape)
        if self._hashing:
            self._hasher.update(array.tobytes())

    def _visit_all(self, values: Any) -> None:
        for value in values:
            self._visit(value)
        self._add("end")

    def _visit(self, value: Any) -> None:
        if type(value) in _PLAIN:
            return self._add(value)
        if isinstance(value, tuple) and type(value) is tuple:
            return self._visit_all(value)
        if id(value) in self._seen:
            return self._add("again", self._seen[id(value)][0])
        self._seen[id(value)] = (len(self._seen), value)
        self._add(type(value).__name__)
        if type(value) is list:
            self._visit_all(value)
        elif type(value) is dict:
            self._visit_all(value.items())
        elif type(value) in (set, frozenset):
            members = [Survey(member, hashing=self._hashing) for member in value]
            self.doubt = next((member.doubt for member in members if member.doubt), self.doubt)
            self._add(sorted(member.hash for member in members))
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self._add_array(value)
        elif is_a(value, "torch", "Tensor"):  # Its pickle holds an address.
            self._visit_library("torch", f"{value.dtype} {value.requires_grad}")
            self._add_array(to_numpy(value))
        else:
            self._visit_other(value)

    def _visit_other(self, value: Any) -> None:
        if isinstance(value, CodeType):
            self._visit_code(value)
        elif isinstance(value, FunctionType):
            self._visit_function(value)
        elif isinstance(value, ModuleType):
            self._visit_module(value)
        elif isinstance(value, type):
            self._visit_class(value)
        elif isinstance(value, MethodType):
            self._visit_all([value.__func__, value.__self__])
        elif isinstance(value, property):
            self._visit_all([value.fget, value.fset])
        elif isinstance(value, functools.cached_property):
            self._visit(value.func)
        elif hasattr(value, "__wrapped__"):  # staticmethod, lru_cache, jit and their like.
            self._visit(value.__wrapped__)
        elif isinstance(value, BuiltinFunctionType) and isinstance(value.__self__, (ModuleType, type(None))):
            self._add(value.__module__, value.__qualname__)
        else:
            self._visit_state(value)

    def _visit_library(self, module: str, name: str) -> None:
        package = module.partition(".")[0]
        self.libraries.add(package)
        self._add(module, name, str(getattr(sys.modules.get(package), "__version__", "")))

    def _visit_code(self, code: CodeType) -> None:
        self.codes.append(code)
        self._add(code.co_code, code.co_names, code.co_varnames, code.co_freevars, code.co_argcount)
        self._add(getattr(code, "co_exceptiontable", b""))
        self._visit_all(code.co_consts)
        for name in sorted(_OUTSIDE.intersection(code.co_names)):
            self.doubt = f"{code.co_name} uses `{name}`"
        for each in dis.get_instructions(code):
            if each.opname == "IMPORT_NAME" and not _is_installed(each.argval):
                self.doubt = f"{code.co_name} imports `{each.argval}` as it runs"

    def _visit_function(self, function: FunctionType) -> None:
        if _is_library_function(function):
            self._visit_library(str(function.__module__), function.__qualname__)
            if _is_made_at_run_time(function):
                self._add(function.__code__.co_firstlineno)
                self._visit_all([function.__defaults__, function.__kwdefaults__, *_cells(function)])
            return self._visit(getattr(function, "__wrapped__", None))
        names = sorted(_global_names(function.__code__) & function.__globals__.keys())
        self._visit_all([function.__code__, function.__defaults__, function.__kwdefaults__, *_cells(function)])
        self._visit_all([vars(function) or None, *((name, function.__globals__[name]) for name in names)])

    def _visit_module(self, module: ModuleType) -> None:
        if _is_library(module.__name__):
            return self._visit_library(module.__name__, "")
        self._visit_all(sorted(item for item in vars(module).items() if not item[0].startswith("__")))

    def _visit_class(self, kind: type) -> None:
        if _is_library(kind.__module__):
            return self._visit_library(kind.__module__, kind.__qualname__)
        members = sorted(vars(kind).items())
        own = [(name, value) for name, value in members if not name.startswith(("__", "_abc_")) or callable(value)]
        self._visit_all([kind.__bases__, *own])

    def _visit_state(self, value: Any) -> None:
        try:
            reducer = ByValue.plain_reduction if isinstance(value, ByValue) else copyreg.dispatch_table.get(type(value))
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            self.doubt = f"it refers to a {type(value).__name__}, whose state cannot be read"
            return
        if isinstance(reduced, str):
            return self._add(reduced)
        self._visit_all([*reduced[:3], *(list(items or ()) for items in reduced[3:5])])


def _is_installed(name: str) -> bool:
    package = name.partition(".")[0]
    if package in sys.modules or package in sys.stdlib_module_names:
        return package in sys.stdlib_module_names or _is_library(package)
    return any((Path(folder) / package).exists() for folder in _library_folders())
