"""Objectives that are written with JAX, in 64 bits, and compiled as seldom as they allow."""

import importlib
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ._arrays import Array
from ._framework import Framework, Function
from ._objective import Objective, has_advance, has_gradient


def _contents(value: Any, core: Any) -> Hashable:
    """A key that is the same for two traced programs, or parts of them, that compute the same."""
    if isinstance(value, core.ClosedJaxpr):
        return _contents(value.jaxpr, core), _contents([np.asarray(each) for each in value.consts], core)
    if isinstance(value, core.Jaxpr):
        numbers: dict[Any, int] = {}

        def name(operand: Any) -> Hashable:
            if isinstance(operand, core.Literal):
                return operand.aval, np.asarray(operand.val).tobytes()
            return operand.aval, numbers.setdefault(operand, len(numbers))

        def named(operands: list[Any]) -> Hashable:
            return tuple(map(name, operands))

        def step(equation: Any) -> Hashable:
            # The program has been differentiated, so its rules for that are of no further use.
            has_rule = equation.primitive.name in ("custom_jvp_call", "custom_vjp_call")
            settings = _contents(equation.params["call_jaxpr"] if has_rule else sorted(equation.params.items()), core)
            return equation.primitive, settings, named(equation.invars), named(equation.outvars)

        return named([*value.constvars, *value.invars]), tuple(map(step, value.eqns)), named(value.outvars)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, list | tuple):
        return tuple(_contents(each, core) for each in value)
    hashable: Hashable = value
    return hashable


def _without_numbers(traced: Any, core: Any) -> tuple[Any, list[Any]]:
    """The program with all its arrays and numbers as arguments, and their values."""
    variables, values = list(traced.jaxpr.constvars), list(traced.consts)

    def as_variable(operand: Any) -> Any:
        if not isinstance(operand, core.Literal):
            return operand
        variables.append(core.Var(operand.aval))
        values.append(np.asarray(operand.val, operand.aval.dtype))
        return variables[-1]

    steps = [each.replace(invars=[as_variable(operand) for operand in each.invars]) for each in traced.jaxpr.eqns]
    return traced.jaxpr.replace(constvars=variables, eqns=steps), values


class _Compiled:
    """A function of an agent and x, in the first of four forms that it allows."""

    def __init__(self, function: Function, *, moves: bool) -> None:
        self._jax = importlib.import_module("jax")
        self._plain = function
        self._programs: dict[Hashable, Function] = {}
        self._agents: dict[int, tuple[Function, list[Any]]] = {}
        self._forms: list[Function] = [
            self._jax.jit(function),  # One program takes the agent's number.
            self._by_shape,  # The number picks from lists or NumPy's arrays, so each agent is traced.
            self._jax.jit(function, static_argnums=0),
            function,  # It branches on x, or masks by it.
        ]
        if moves:  # `jit` would keep the numbers of time 0.
            self._forms = [self._by_shape, function]

    def forget(self) -> None:
        self._agents.clear()

    def _by_shape(self, agent: int, x: Array) -> Any:
        """Agents whose programs differ only in their numbers share one that is compiled."""
        if agent not in self._agents:
            core = importlib.import_module("jax.extend.core")
            program, values = _without_numbers(self._jax.make_jaxpr(lambda x: self._plain(agent, x))(x), core)

            def run(values: list[Any], x: Any) -> Any:
                return core.jaxpr_as_fun(core.ClosedJaxpr(program, values))(x)[0]

            compiled = self._programs.setdefault(_contents(program, core), self._jax.jit(run))
            self._agents[agent] = compiled, self._jax.device_put(values)
        compiled, values = self._agents[agent]
        return compiled(values, x)

    def __call__(self, agent: int, x: Array) -> Any:
        for place, form in enumerate(self._forms[:-1]):
            try:
                answer = form(agent, x)
            except Exception:  # If the fault is the function's own, the plain form raises it again.
                continue
            del self._forms[:place]
            return answer
        answer = self._plain(agent, x)
        del self._forms[:-1]
        return answer


class Jax(Framework):
    promises_64_bits = True

    def __init__(self) -> None:
        self._jax = importlib.import_module("jax")
        home = self._jax if hasattr(self._jax, "enable_x64") else importlib.import_module("jax.experimental")
        self._enable_x64 = home.enable_x64
        self._compiled: dict[str, _Compiled] = {}

    def build(self, make: Callable[[], Objective], seed: int) -> Objective:
        objective: Objective = self.call(make)
        return objective

    def functions(self, objective: Objective) -> dict[str, Function]:
        if has_gradient(type(objective)):
            return {}

        def value(agent: int, x: Any) -> Any:
            return objective.value(agent, self._jax.numpy.asarray(x))

        plain = {"value": value, "gradient": self._jax.grad(value, argnums=1)}
        self._compiled = {name: _Compiled(own, moves=has_advance(type(objective))) for name, own in plain.items()}
        return dict(self._compiled)

    def forget(self) -> None:
        for compiled in self._compiled.values():
            compiled.forget()

    def call(self, function: Function, *arguments: object) -> Any:
        """Within this JAX makes doubles, whatever the rest of the program has chosen."""
        with self._enable_x64(True):
            return function(*arguments)
