"""Fitting a model's data to its network, and checking its loss, before any run."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._errors import PluginError
from ._model_data import Data, Side
from ._model_jax import JaxNetwork
from ._model_torch import TorchNetwork


class Fitting:
    def __init__(self, network: JaxNetwork | TorchNetwork, buffers: Any, data: Data) -> None:
        self._network = network
        self._buffers = buffers
        self._data = data

    def fit_data(self) -> None:
        """Gives the data the network's types and shapes."""
        data, real = self._data, self._network.real_type()

        def typed(features: NDArray[Any], targets: NDArray[Any]) -> Side:
            is_single = data.classes is not None and targets.size == len(targets)
            is_label = is_single or (data.classes is not None and targets.dtype.kind != "f")
            is_index = features.dtype.kind == "i" and self._takes(features[:1])
            return (
                np.ascontiguousarray(features, None if is_index else real),
                targets.astype(np.int64 if is_label else real),
            )

        train = typed(*data.train)
        test = typed(data.test[0].astype(train[0].dtype), data.test[1])
        side = math.isqrt(train[0][0].size)
        if train[0].shape[1:] == (side**2,) and not self._takes(train[0][:1]):
            images = [(features.reshape(-1, 1, side, side), targets) for features, targets in (train, test)]
            train, test = images if self._takes(images[0][0][:1]) else (train, test)
        self._keep_labels(train, test)
        data.train, data.test = train, test

    def _moved(self, distance: float, seed: int = 0) -> Array:
        """A point near the start, at which outputs differ from row to row even if that is all zeros."""
        start = self._network.start
        return start + distance * np.random.default_rng(seed).normal(size=len(start))

    def _some_rows(self) -> NDArray[np.int64]:
        return np.linspace(0, len(self._data.train[1]) - 1, 8).astype(np.int64)

    def single_output_threshold(self) -> float | None:
        """Above this a single output stands for the second of two classes. With None, it is itself the label."""
        features, targets = self._data.train
        if self._data.classes is None or not any(np.isin(targets, pair).all() for pair in ([0, 1], [-1, 1])):
            return None
        rows = features[self._some_rows()]
        outputs = (self._network.outputs(self._moved(3, seed), self._buffers, rows) for seed in range(4))
        is_probability = not any(own is None or (np.abs(own - 0.5) > 0.5).any() for own in outputs)
        return 0.5 if is_probability else 0.0

    def check_loss(self, loss_at: Callable[[Array, NDArray[np.int64]], float]) -> None:
        """It must be the mean of its rows' losses. Each row is given twice, since one alone may lose its axis."""
        x, rows = self._moved(0.05), self._some_rows()

        def loss(rows: NDArray[np.int64]) -> float:
            return loss_at(x, rows)

        own = [loss(np.repeat(row, 2)) for row in rows]
        if abs(loss(np.repeat(rows[0], 4)) - own[0]) > 0.5 * abs(own[0]):
            problem = "`loss` adds up its rows, so a mini-batch would misjudge the gradient"
            raise PluginError("loss", problem, "let it take their mean")
        tolerance = 1e-4 * np.abs(own).mean()
        if self._network.has_library_loss or not abs(loss(rows) - np.mean(own)) > tolerance:
            return
        problem = "`loss` of several rows is not the mean of their own losses"
        fix = "outputs of the shape (n, 1) and targets of the shape (n,) broadcast to n×n, so give both one shape"
        features, targets = self._data.train
        outputs = self._network.outputs(x, self._buffers, features[rows])
        if outputs is not None and outputs.size == targets[rows].size and outputs.shape != targets[rows].shape:
            raise PluginError("loss", problem, fix)
        self._data.warnings.append(f"{problem}; unless that is meant, note that {fix}")

    def _takes(self, features: NDArray[Any]) -> bool:
        try:
            return self._network.outputs(self._network.start, self._buffers, features) is not None
        except Exception:  # If it takes no form of the data, its first real call says why.
            return False

    def _keep_labels(self, train: Side, test: Side) -> None:
        """The built-ins number the classes from 0. Labels that are the network's outputs already keep their numbers."""
        classes = self._data.classes
        outputs = self._network.outputs(self._network.start, self._buffers, train[0][:1])
        if classes and outputs is not None and all(name.isdigit() and int(name) < outputs.size for name in classes):
            for _, targets in (train, test):
                targets[:] = np.array(classes, dtype=int)[targets]
