"""How an objective is built and called. JAX and PyTorch each have a way of their own."""

from collections.abc import Callable
from typing import Any

from ._arrays import is_a, is_narrow
from ._code import Survey
from ._objective import Objective

Function = Callable[..., Any]


class Framework:
    """For an objective that needs nothing special."""

    promises_64_bits = False

    def build(self, make: Callable[[], Objective], seed: int) -> Objective:
        return make()

    def functions(self, objective: Objective) -> dict[str, Function]:
        """What to call in place of some of its methods."""
        return {}

    def forget(self) -> None:
        """Is told that the objective has changed."""

    def call(self, function: Function, *arguments: object) -> Any:
        return function(*arguments)


def holds_narrow_tensors(root: object) -> bool:
    """Whether it refers to an array of JAX or PyTorch that was rounded to 32 bits, which they do unasked."""
    met = Survey(root, hashing=False).objects()
    return any(is_narrow(each) for each in met if is_a(each, "jax", "Array") or is_a(each, "torch", "Tensor"))
