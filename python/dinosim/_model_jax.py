"""A JAX pytree and its loss, as a function of one flat vector."""

import dataclasses
import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._errors import PluginError


def _precision(types: Sequence[Any]) -> Any:
    """Within this JAX has doubles only if the model has."""
    jax = importlib.import_module("jax")
    home = jax if hasattr(jax, "enable_x64") else importlib.import_module("jax.experimental")
    return home.enable_x64(any(kind == np.float64 for kind in types))


@dataclasses.dataclass
class JaxShape:
    """A pytree with each leaf's place in its stead."""

    places: Any
    shapes: list[tuple[int, ...]]
    types: list[Any]

    def tree(self, x: Any) -> Any:
        ends = np.cumsum([0, *(int(np.prod(shape)) for shape in self.shapes)])

        def leaf(place: int) -> Any:
            return x[ends[place] : ends[place + 1]].reshape(self.shapes[place]).astype(self.types[place])

        return importlib.import_module("jax").tree_util.tree_map(leaf, self.places)

    def filled(self, x: Array, buffers: list[Any]) -> Any:
        with _precision(self.types):
            return self.tree(importlib.import_module("jax.numpy").asarray(x))

    @staticmethod
    def mean_buffers(of_agents: Sequence[list[Any]]) -> list[Any]:
        return []


class JaxNetwork:
    """It has no buffers, and draws nothing."""

    maps = True
    has_library_loss = False
    mean_buffers = staticmethod(JaxShape.mean_buffers)

    def __init__(self, tree: Any, loss: Callable[..., Any], predict: Callable[..., Any] | None) -> None:
        jax = importlib.import_module("jax")
        given, structure = jax.tree_util.tree_flatten(tree)
        leaves = [np.asarray(leaf, np.float32 if type(leaf) is float else None) for leaf in given]
        if not leaves or not all(jax.numpy.issubdtype(leaf.dtype, jax.numpy.floating) for leaf in leaves):
            problem = "`model` is neither a PyTorch module nor a pytree of real arrays"
            raise PluginError("model", problem, "for JAX, give the parameters alone")
        places = structure.unflatten(range(len(leaves)))
        shape = self._shape = JaxShape(places, [leaf.shape for leaf in leaves], [leaf.dtype for leaf in leaves])
        self.start = np.concatenate([leaf.astype(np.float64).ravel() for leaf in leaves])

        def flat_loss(x: Any, features: Any, targets: Any) -> Any:
            return loss(shape.tree(x), features, targets)

        self._loss = jax.jit(flat_loss)
        self._gradient = jax.jit(jax.grad(flat_loss))
        self._gradients = jax.jit(jax.vmap(jax.grad(flat_loss)))
        self._predict = predict and jax.jit(lambda x, features: predict(shape.tree(x), features))

    def expects_labels(self) -> bool | None:
        return None

    def real_type(self) -> Any:
        return np.float64 if np.float64 in self._shape.types else np.float32

    def new_buffers(self) -> list[Any]:
        return []

    def _call(self, function: Callable[..., Any], x: Array, *data: NDArray[Any]) -> Array:
        with _precision(self._shape.types):
            return np.asarray(function(x.astype(self.real_type()), *data), np.float64)

    def outputs(self, x: Array, buffers: list[Any], features: NDArray[Any]) -> NDArray[Any] | None:
        return self._call(self._predict, x, features) if self._predict else None

    def evaluate(
        self, x: Array, buffers: list[Any], features: NDArray[Any], targets: NDArray[Any]
    ) -> tuple[Any, NDArray[Any] | None]:
        return self._call(self._loss, x, features, targets), self.outputs(x, buffers, features)

    def gradient(
        self, x: Array, buffers: list[Any], features: NDArray[Any], targets: NDArray[Any], seed: int | None, out: Array
    ) -> None:
        out[:] = self._call(self._gradient, x, features, targets)

    def gradients(self, x: Array, features: NDArray[Any], targets: NDArray[Any]) -> Array | None:
        return self._call(self._gradients, x, features, targets)

    def shape(self) -> JaxShape:
        return self._shape
