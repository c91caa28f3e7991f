"""A user's attack and `observe`, as one run calls them."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, as_number, as_numbers
from ._pickling import own_copies


@dataclasses.dataclass(frozen=True)
class AttackView:
    """What an attack sees of one variable of one message. It returns what the receiver gets in place of `own`.

    Each vector has an entry for each value that the message holds, so under a mask only some coordinates.
    """

    own: Array
    """What the attacker would send if it were honest."""
    honest: Array
    """What the honest agents last sent, a row each.

    An entry that one has yet to send holds the others' mean. Until any has sent, the attacker stands for them.
    """
    honest_agents: list[int]
    """Whose those rows are."""
    target: Array
    """What the receiver last sent."""
    weights: dict[int, float]
    """The weight that the receiver's plain mean gives each of its in-neighbours, the attackers too."""
    sender: int
    receiver: int
    time: float
    strength: float
    """The failure's `strength`."""
    variable: int
    """Its place among the variables of the message, from 0."""
    coordinates: NDArray[np.int64]
    """The coordinate of each entry."""
    rng: np.random.Generator
    """A generator on the attack's own stream."""
    memory: dict[Any, Any]
    """Shared by the failure's attackers, and empty at the start of each run."""


class Attacker:
    def __init__(self, attack: Callable[[AttackView], Any], seed: int) -> None:
        # An object may keep a state, which must not pass from one run to the next.
        self._attack = own_copies({"attack": attack})["attack"]
        self._rng = np.random.default_rng(seed)
        self._memory: dict[Any, Any] = {}

    def __call__(self, **fields: Any) -> Array:
        view = AttackView(**fields, rng=self._rng, memory=self._memory)
        answer = self._attack(view)
        if answer is None:
            raise TypeError("the attack returns None; return what the receiver gets, such as -view.own")
        sent = as_numbers(answer, "what the attack returns")
        return np.full(len(view.own), sent) if sent.ndim == 0 else sent


def _parameters(function: Callable[..., Any]) -> Mapping[str, Any]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


class Observer:
    """Its first answer names the columns."""

    def __init__(self, observe: Callable[..., Any]) -> None:
        self._observe = observe
        self._takes_honest = "honest" in _parameters(observe)
        self._names: list[str] | None = None

    def names(self) -> list[str]:
        return self._names or []

    def __call__(self, states: Array, time: float, honest: NDArray[np.bool_]) -> list[float]:
        answer = self._observe(states, time, **({"honest": honest} if self._takes_honest else {}))
        if not isinstance(answer, Mapping | None):
            raise TypeError('`observe` must return a dict, such as {"spread": states.std()}')
        columns = {str(name): value for name, value in (answer or {}).items()}
        if self._names is None:
            self._names = list(columns)
        for name in columns.keys() - set(self._names):
            raise ValueError(f"`{name}` is new; give every name at time 0, with None where it has no value")
        values = [(name, columns.get(name)) for name in self._names]
        return [math.nan if value is None else as_number(value, f"`{name}`") for name, value in values]
