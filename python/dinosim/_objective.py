"""A user's objective."""

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np

from ._arrays import Array


class Objective:
    """The functions f_0 … f_(n-1) of n agents, who minimise their mean.

    A subclass has `__init__(self, agents, seed, key=default, ...)`, whose keywords are the `[objective]` keys. It
    sets `dim`, and defines `value` and `gradient`. If it is written with JAX or PyTorch, `value` is enough. Every
    other method is optional. One instance serves all runs of a trial, so each method must give the same answer
    whenever it gets the same arguments. With `advance`, each run has an instance of its own.
    """

    dim: int
    """The number of coordinates."""
    description: str = ""
    """One line on the data, for the caption of a figure."""
    has_optimum: bool = True
    """False for a problem without one minimiser. `gradient_norm` then takes the residual's place."""
    autodiff: ClassVar[Literal["jax", "torch"] | None] = None
    """What differentiates `value`, if there is no `gradient`. By default whichever the class refers to."""

    def value(self, agent: int, x: Array) -> Any:
        """f_agent(x), as one number."""
        raise NotImplementedError(f"{type(self).__name__} has no `value`; define value(self, agent, x)")

    def gradient(self, agent: int, x: Array) -> Any:
        """∇f_agent(x), or a subgradient."""

    def gradients(self, agents: np.ndarray[Any, np.dtype[np.int64]], x: Array) -> Any:
        """The gradients of several agents in one call. `x` and the answer have a row for each."""

    def optimum(self, members: np.ndarray[Any, np.dtype[np.bool_]]) -> Any:
        """The exact minimiser of the sum over the agents whose entry is true. With None, dinosim computes one."""

    def start(self, agent: int) -> Any:
        """Where the agent starts unless the scenario says otherwise. With None, at zero."""

    def batch_gradient(self, agent: int, x: Array, batch: int, seed: int) -> Any:
        """An unbiased estimate of the gradient, chosen by `seed` alone. By default from `sample_gradient`."""

    def metrics(self, x: Array) -> Mapping[str, Any]:
        """Further columns of the results, such as {"accuracy": 0.9}."""
        return {}

    def total_value(self, x: Array) -> Any:
        """Σ f_i(x), where that is cheaper than asking each agent."""

    def total_gradient(self, x: Array) -> Any:
        """Σ ∇f_i(x), where that is cheaper than asking each agent."""

    def curvature(self, agent: int | None) -> Any:
        """(L, μ): bounds on the eigenvalues of f_agent's Hessian, or with None of the mean function's."""

    def samples(self, agent: int) -> Any:
        """How many samples f_agent is a sum over."""

    def sample_gradient(self, agent: int, sample: int, x: Array) -> Any:
        """The gradient of one sample's term. An agent's must add up to its gradient."""

    def prox(self, x: Array, step: float) -> Any:
        """For a further, non-smooth term h of the mean: argmin_u h(u) + ‖u - x‖²/(2·step). `step` may be 0."""

    def penalty(self, x: Array) -> Any:
        """h(x), without any constraint's infinity."""

    def penalty_subgradient(self, x: Array) -> Any:
        """A subgradient of h. Without one, only methods with a prox can run."""

    def advance(self, time: int) -> None:
        """Makes it an objective that moves. It is called at each whole time from 0, and x* may then be another."""


def _defines(kind: type[Objective], name: str) -> bool:
    """Whether it has its own form of this method, and not something else of that name."""
    own, usual = getattr(kind, name), getattr(Objective, name)
    if own is usual or not inspect.isfunction(own):
        return False
    return len(inspect.signature(own).parameters) == len(inspect.signature(usual).parameters)


def has_stacked_gradients(kind: type[Objective]) -> bool:
    return _defines(kind, "gradients")


def has_advance(kind: type[Objective]) -> bool:
    return _defines(kind, "advance")


def has_gradient(kind: type[Objective]) -> bool:
    return kind.gradient is not Objective.gradient or has_stacked_gradients(kind)
