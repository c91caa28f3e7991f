"""Objectives whose gradient comes from PyTorch, in 64 bits."""

import contextlib
import copy
import functools
import importlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Array, as_numbers
from ._framework import Framework, Function, holds_narrow_tensors
from ._objective import Objective
from ._streams import seeded

# The other methods that take an x.
_OF_A_POINT = (
    "batch_gradient metrics total_value total_gradient sample_gradient prox penalty penalty_subgradient".split()
)


def _widening_mode(torch: Any) -> Any:
    """Within it, an operation that refuses tensors of 32 bits beside those of 64 gets them all in 64."""

    def widened(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(widened, value))
        return value.double() if isinstance(value, torch.Tensor) and value.is_floating_point() else value

    class Widening(torch.overrides.TorchFunctionMode):  # type: ignore[misc]
        def __torch_function__(self, function: Function, types: Any, args: Any = (), kwargs: Any = None) -> Any:
            with contextlib.suppress(RuntimeError):
                return function(*args, **(kwargs or {}))
            return function(*widened(args), **{key: widened(value) for key, value in (kwargs or {}).items()})

    return Widening()


class Torch(Framework):
    promises_64_bits = True

    def __init__(self) -> None:
        self._torch = importlib.import_module("torch")
        self._mode: Any = None
        self._seed = 0

    def build(self, make: Callable[[], Objective], seed: int) -> Objective:
        # Draws in 64 bits are other draws, so an objective that sees to its own precision is left as it is.
        self._seed = seed
        with seeded(seed), contextlib.suppress(RuntimeError):
            objective = make()
            if not holds_narrow_tensors(vars(objective)):
                return objective
        return self.call(lambda: self._with_seed(seed, make))  # type: ignore[no-any-return]

    def _with_seed(self, seed: int, function: Function, *arguments: object) -> Any:
        with seeded(seed):
            return function(*arguments)

    def call(self, function: Function, *arguments: object) -> Any:
        before = self._torch.get_default_dtype()
        self._torch.set_default_dtype(self._torch.float64)
        try:
            if self._mode is None:
                with contextlib.suppress(RuntimeError):
                    return function(*arguments)
                # Only now, since it slows every operation. Any other error comes again.
                self._mode = _widening_mode(self._torch)
            with self._mode:
                return function(*arguments)
        finally:
            self._torch.set_default_dtype(before)

    def _on_tensors(self, method: Function) -> Function:
        """It gets x as a tensor, unless its first call shows that it was written for an array."""

        def with_tensor(*arguments: Any) -> Any:
            return method(*(self._torch.tensor(each) if isinstance(each, np.ndarray) else each for each in arguments))

        def works(form: Function, arguments: Any) -> bool:
            # NumPy's functions take a tensor, but with a warning.
            with contextlib.suppress(Exception), warnings.catch_warnings():
                warnings.simplefilter("error", DeprecationWarning)
                form(*copy.deepcopy(arguments))
                return True
            return False

        chosen: list[Function] = []

        def call(*arguments: Any) -> Any:
            if not chosen:
                takes_arrays = not works(with_tensor, arguments) and works(method, arguments)
                chosen.append(method if takes_arrays else with_tensor)
            return chosen[0](*arguments)

        return call

    def functions(self, objective: Objective) -> dict[str, Function]:
        torch = self._torch

        def value(agent: int, x: Array) -> Any:
            with torch.no_grad():
                return objective.value(agent, torch.from_numpy(x))

        def gradient(agent: int, x: Array) -> Any:
            point = torch.from_numpy(x).requires_grad_()
            with torch.enable_grad():
                result = objective.value(agent, point)
            # A value that ignores x has none. If its graph was cut instead, the check of the gradient says so.
            is_linked = getattr(result, "requires_grad", False)
            found = torch.autograd.grad(result, point, allow_unused=True)[0] if is_linked else None
            return np.zeros_like(x) if found is None else found.numpy()

        @functools.cache
        def start(agent: int) -> Array | None:
            point = self._with_seed(self._seed + 1 + agent, objective.start, agent)
            return None if point is None else as_numbers(point, "what `start` returns")

        others = {name: self._on_tensors(getattr(objective, name)) for name in _OF_A_POINT}
        return {"value": value, "gradient": gradient, "start": start, **others}
