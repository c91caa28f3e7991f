"""A user's method: a generator for each agent, in which each `yield` is a round."""

import copy
import inspect
import json
import math
from collections.abc import Callable, Generator, Sequence
from typing import Any, overload

from ._arrays import Array
from ._code import Survey
from ._errors import ScenarioError
from ._native import Me
from ._pickling import ByValue, own_copies
from ._stacked import suspect
from ._stored import STAGED_FILE

Rounds = Generator[Any, Any, Any]
"""What a method's function returns."""

_RESERVED = ("name", "label", "step", "compressor", "batch", "init", "plugin")


def as_declared(parameter: inspect.Parameter, value: Any, owner: str) -> Any:
    """A key's plain value for this argument. A single number takes the type of its default or annotation."""
    default = parameter.default
    if isinstance(value, str) and isinstance(default, bool):  # Any text would count as true.
        fix = "write true or false, in lower case and without quotes"
        raise ScenarioError(f'`{parameter.name}` of `{owner}` is the text "{value}"; {fix}')
    if type(value) is int and isinstance(default, float):
        return float(value)
    annotation = str(getattr(parameter.annotation, "__name__", parameter.annotation))
    wants_whole = annotation in ("int", "int | None") or (type(default) is int and "float" not in annotation)
    return int(value) if type(value) is float and value.is_integer() and wants_whole else value


class Method(ByValue):
    """What `@dinosim.algorithm` makes. Give it as an algorithm's `name`, or call it within another method."""

    # Only a stacked method has this among its own attributes, which are part of the identity of stored results.
    stacked = False

    def __init__(
        self,
        function: Callable[..., Rounds],
        name: str | None,
        assumes: Sequence[str],
        declared: dict[str, bool | None],
        stacked: bool = False,
    ) -> None:
        if not inspect.isgeneratorfunction(inspect.unwrap(function)):
            raise TypeError(f"{function!r} has no `yield`; a method is a generator, as in `wx = yield me.mix(x)`")
        self.function = function
        self.name = name or function.__name__.replace("_", "-")
        self.assumes = [assumes] if isinstance(assumes, str) else list(assumes)
        self.declared = declared
        self.bound: dict[str, Any] = {}
        if stacked:
            self.stacked = True
        for key in self._parameters().keys() & _RESERVED:
            fix = "call me.step(t)" if key == "step" else "rename it"
            raise TypeError(f"{self.name} has an argument `{key}`, which is a key of every algorithm; {fix}")

    def _parameters(self) -> dict[str, inspect.Parameter]:
        """By their scenario keys, which are in lower case."""
        after_me = list(inspect.signature(self.function).parameters.values())[1:]
        named = [each for each in after_me if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
        by_key = {each.name.lower(): each for each in named}
        if len(by_key) < len(named):
            raise TypeError(f"two arguments of {self.name} differ only in letter case, which keys do not; rename one")
        return by_key

    @property
    def keys(self) -> list[str]:
        """Its own scenario keys."""
        return list(self._parameters())

    def _numeric_defaults(self) -> str:
        """The defaults that are numbers or truth values, by key, as JSON: those that `why` and `tune` can vary."""
        defaults = {}
        for key, parameter in self._parameters().items():
            default = parameter.default
            if key in self.bound or type(default) not in (bool, int, float) or not math.isfinite(default):
                continue
            is_real = type(default) is int and "float" in str(parameter.annotation)
            defaults[key] = float(default) if is_real else default
        return json.dumps(defaults)

    def _suspect(self) -> str:
        return suspect(inspect.unwrap(self.function))

    def with_values(self, values: dict[str, Any]) -> "Method":
        """The same, with values for keys that no scenario file could hold."""
        method = copy.copy(self)
        method.bound = self.bound | {key.lower(): value for key, value in values.items()}
        return method

    def uses(self, feature: str) -> bool:
        """Whether its code has `prox`, `compress` or `reliable` in it."""
        declared = self.declared.get(feature)
        if declared is not None:
            return declared
        survey = Survey((self.function, self.bound), hashing=False)
        if feature == "reliable":
            return survey.passes_keyword("reliable") or survey.passes_keyword("remember")
        return survey.calls_on_local(feature) or (feature == "prox" and survey.calls_on_local("minimise"))

    def start(self, me: Me, scenario_keys: str) -> Rounds:
        """The generator of one agent or stack, which gets values of its own."""
        given = json.loads(scenario_keys)
        arguments = {}
        for key, parameter in self._parameters().items():
            names_bound_value = key in self.bound and STAGED_FILE.fullmatch(json.dumps(given.get(key)))
            if key in given and not names_bound_value:
                arguments[parameter.name] = as_declared(parameter, given[key], self.name)
            elif key in self.bound or parameter.default is not parameter.empty:
                arguments[parameter.name] = self.bound.get(key, parameter.default)
            else:
                raise ScenarioError(f"`{self.name}` lacks the key `{key}`; add it beside its name")
        return self.function(me, **own_copies(arguments))

    def __call__(self, me: Me, *arguments: Any, **keywords: Any) -> Rounds:
        return self.function(me, *arguments, **keywords)

    def __repr__(self) -> str:
        return f"<dinosim method {self.name}>"


@overload
def algorithm(function: Callable[..., Rounds], /) -> Method: ...
@overload
def algorithm(
    *,
    name: str | None = None,
    assumes: Sequence[str] = (),
    prox: bool | None = None,
    compress: bool | None = None,
    stacked: bool = False,
) -> Callable[[Callable[..., Rounds]], Method]: ...
def algorithm(
    function: Callable[..., Rounds] | None = None,
    /,
    *,
    name: str | None = None,
    assumes: Sequence[str] = (),
    prox: bool | None = None,
    compress: bool | None = None,
    stacked: bool = False,
) -> Method | Callable[[Callable[..., Rounds]], Method]:
    """Makes a method of a generator function `f(me, key=default, ...)`.

    Its keyword arguments are its scenario keys. Its `name` is by default the function's, with `-` for `_`.
    `assumes` lists assumptions as `dinosim list` names them, such as "no loss"; a scenario that breaks one gets
    a warning. `prox` and `compress` say whether it calls `me.prox` and `me.compress`, which is otherwise read
    from its code. With `stacked`, one generator serves many agents, and each value has a row for each.
    """

    def make(function: Callable[..., Rounds]) -> Method:
        return Method(function, name, assumes, {"prox": prox, "compress": compress}, stacked)

    return make if function is None else make(function)


def accelerated_gossip(me: Me, v: Array, rounds: int) -> Generator[Any, Any, Array]:
    """So many rounds of v⁺ = (1 + η)Wv - ηv⁻. Call it as `v = yield from dinosim.accelerated_gossip(me, v, 5)`."""
    root = math.sqrt(max(1 - me.mixing_rate**2, 0))
    momentum = (1 - root) / (1 + root)
    previous = v
    for _ in range(rounds):
        mixed = yield me.mix(v)
        previous, v = v, (1 + momentum) * mixed - momentum * previous
    return v
