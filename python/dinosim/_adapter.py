"""The adapter through which the engine calls a user's objective."""

import contextlib
import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ._arrays import Array, as_number, as_numbers, is_narrow
from ._code import Survey
from ._errors import PluginError
from ._framework import Framework, holds_narrow_tensors
from ._jax import Jax
from ._objective import Objective, has_advance, has_gradient, has_stacked_gradients
from ._pickling import own_copies
from ._streams import random_streams_kept
from ._torch import Torch

_ROUNDED = "which limits x* and the residuals to about 7 digits"


def _framework(kind: type[Objective], keys: dict[str, Any]) -> Framework:
    """JAX or PyTorch if the class is written with it, or else if its keys are."""
    used = Survey(kind, hashing=False).libraries & {"jax", "torch"}
    derives = not has_gradient(kind)
    if derives and not used:
        used = Survey(keys, hashing=False).libraries & {"jax", "torch"}
    library = kind.autodiff or (min(used) if len(used) == 1 else None)
    if library is None and derives:
        problem = f"{kind.__name__} has no `gradient`"
        fix = 'define it, or write `value` with JAX or PyTorch and set autodiff = "jax" or "torch"'
        raise PluginError("plugin", problem, fix)
    return Jax() if library == "jax" else Torch() if derives else Framework()


def _number(value: object, name: str) -> float:
    return as_number(value, f"what `{name}` returns")


class Adapter:
    """One instance of an objective, with its defaults filled in and its answers checked."""

    is_model = False

    def __init__(self, kind: type[Objective], agents: int, seed: int, keys: dict[str, Any]) -> None:
        self._arguments = kind, agents, seed, keys
        self.moves = has_advance(kind)
        self._framework = Framework() if self.is_model else _framework(kind, keys)
        make: Callable[..., Objective] = kind
        has_init = kind.__init__ is not object.__init__
        self._inner = self._framework.build(
            lambda: make(agents, seed, **own_copies(keys)) if has_init else make(), seed
        )
        if self.moves:
            self._framework.call(self._inner.advance, 0)
        dim = getattr(self._inner, "dim", None)
        if not isinstance(dim, int | np.integer) or dim < 1:
            raise PluginError("plugin", f"{kind.__name__}.dim is {dim!r}", "set self.dim to a whole number above 0")
        self.dim = int(dim)
        self.description = str(self._inner.description)
        self.has_optimum = bool(self._inner.has_optimum)
        self._functions = self._framework.functions(self._inner)
        self._has_prox = kind.prox is not Objective.prox
        self._has_gradient = kind.gradient is not Objective.gradient or not has_stacked_gradients(kind)
        self._caveats: list[str] = []
        self.metric_names = self._metric_names()
        self.stacks = self._stacks(kind, agents)
        """Whether whole gradients are stacked, and those of mini-batches."""

    def copy_for_run(self) -> "Adapter":
        """Another instance at time 0. A deep copy would not do: its closures would still see this one."""
        copy = Adapter(*self._arguments)
        x = self._first_point() + np.random.default_rng(0).normal(size=self.dim) / 10
        with self.undisturbed(), copy.undisturbed():
            own, other = (each.value(0, x.copy()) for each in (self, copy))
        if not np.isclose(own, other, rtol=1e-9, atol=0, equal_nan=True):
            problem = "an objective that moves is built anew for each run, and this one comes out another each time"
            raise ValueError(f"{problem}; draw only from its `seed`, and keep what `advance` changes in `self`")
        return copy

    def advance(self, time: int) -> None:
        self.ask("advance", time)
        self._framework.forget()

    def _metric_names(self) -> list[str]:
        return [str(name) for name in self._named_metrics(self._first_point())]

    def _stacks(self, kind: type[Objective], agents: int) -> tuple[bool, bool]:
        """`gradients` is used only if it gives each agent what that agent gets alone."""
        if not has_stacked_gradients(kind):
            return False, False
        chosen = np.unique(np.linspace(0, agents - 1, 8).astype(int)).tolist()
        x = self._first_point() + np.random.default_rng(0).normal(size=(len(chosen), self.dim)) / 10
        with self.undisturbed():
            together = self.gradients(chosen, x.copy())
            alone = [as_numbers(self.gradient(*own), "what `gradient` returns") for own in zip(chosen, x, strict=True)]
        if not np.linalg.norm(together - np.reshape(alone, x.shape)) > 1e-4 * np.linalg.norm(together):
            return True, False
        problem = f"`gradients` of {kind.__name__} does not give each agent the gradient that it has alone"
        fix = "row k of its answer must follow from agents[k] and x[k] alone"
        if not self._has_gradient:
            raise PluginError("plugin", problem, fix)
        self._caveats.append(f"{problem}, so it is not used; {fix}")
        return False, False

    def _first_point(self) -> Array:
        start = self.ask("start", 0)
        return np.zeros(self.dim) if start is None else as_numbers(start, "what `start` returns")

    def _named_metrics(self, x: Array) -> Mapping[str, Any]:
        named = self.ask("metrics", x)
        if not isinstance(named, Mapping):
            raise TypeError('`metrics` must return a dict, such as {"accuracy": 0.9}')
        return named

    def ask(self, name: str, *arguments: object) -> Any:
        return self._framework.call(self._functions.get(name) or getattr(self._inner, name), *arguments)

    def undisturbed(self) -> contextlib.ExitStack:
        """Until this is closed, calls move no random stream, and their warnings are not shown."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(random_streams_kept(self._inner))
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore")
            return stack.pop_all()

    def caveats(self) -> list[str]:
        return self._caveats + self._rounding()

    def _rounding(self) -> list[str]:
        """What limits its accuracy."""
        if self.has_optimum and self._framework.promises_64_bits and holds_narrow_tensors(self._inner):
            return [f"the objective uses an array of 32 bits, {_ROUNDED}; make it in __init__, or in 64 bits"]
        x = self._first_point() + np.random.default_rng(0).normal(size=self.dim) / 10
        if is_narrow(self.ask("value", 0, x.copy())) or is_narrow(self.gradient(0, x)):
            return [f"the objective computes in 32 bits, {_ROUNDED}; compute in 64"]
        return []

    def number(self, name: str, x: Array) -> float | None:
        answer = self.ask(name, x)
        return None if answer is None else _number(answer, name)

    def value(self, agent: int, x: Array) -> float:
        return _number(self.ask("value", agent, x), "value")

    def gradient(self, agent: int, x: Array) -> Any:
        return self.ask("gradient", agent, x) if self._has_gradient else self.gradients([agent], x[None])[0]

    def gradients(self, agents: list[int], x: Array, batch: int | None = None, seeds: Sequence[int] = ()) -> Array:
        answer = as_numbers(self.ask("gradients", np.array(agents), x), "what `gradients` returns")
        if answer.shape != (len(agents), self.dim):
            raise ValueError(
                f"what `gradients` returns has the shape {answer.shape}, and it must be that of x, {x.shape}"
            )
        return answer

    def optimum(self, members: list[bool]) -> Any:
        return self.ask("optimum", np.array(members))

    def metrics(self, x: Array, agent: int | None) -> list[float]:
        named = self._named_metrics(x)
        return [_number(named[name], "metrics") for name in self.metric_names]

    def samples(self, agent: int) -> int | None:
        count = self.ask("samples", agent)
        if count is not None and operator.index(count) < 1:
            raise ValueError(f"agent {agent} has {count} samples; give each at least one")
        return None if count is None else operator.index(count)

    def loss_gradient(self, agent: int, samples: Sequence[int], x: Array) -> Array | None:
        terms = [self.ask("sample_gradient", agent, sample, x.copy()) for sample in samples]
        if any(term is None for term in terms):
            return None
        numbers = [as_numbers(term, "what `sample_gradient` returns") for term in terms]
        return np.asarray(np.sum(numbers, axis=0)) if numbers else np.zeros(self.dim)

    def prox(self, x: Array, step: float) -> Any:
        return self.ask("prox", x, step) if self._has_prox else None

    def batch_gradient(self, agent: int, x: Array, batch: int, seed: int) -> Any:
        own = self.ask("batch_gradient", agent, x, batch, seed)
        count = self.samples(agent) if own is None else None
        if count is None:
            return own
        if batch >= count:
            return self.gradient(agent, x)
        total = self.loss_gradient(agent, np.random.default_rng(seed).integers(count, size=batch).tolist(), x)
        return None if total is None else count / batch * total
