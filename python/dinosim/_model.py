"""A neural network as an objective."""

import base64
import copy
import difflib
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _model_data, _native, _pickling
from ._arrays import Array, is_a
from ._errors import PluginError
from ._model_data import Side
from ._model_fitting import Fitting
from ._model_jax import JaxNetwork
from ._model_torch import TorchNetwork
from ._objective import Objective

# So many rows are evaluated at a time.
_PART = 500
_OWN_KEYS = ("model", "loss", "weight_decay", "predict", "classify")


def _parts(side: Side, rows: NDArray[np.int64]) -> Iterator[tuple[float, Side]]:
    """Each with its share of the rows."""
    for first in range(0, len(rows), _PART):
        own = rows[first : first + _PART]
        yield len(own) / len(rows), (side[0][own], side[1][own])


class Model(Objective):
    """f_i is the mean loss of a network on agent i's rows, + (weight_decay/2)‖x‖².

    `model` is a PyTorch module, with `loss(output, targets)`; or a JAX pytree, with `loss(parameters, features,
    targets)` and, for `accuracy`, `predict(parameters, features)`. A function that makes the module gives each trial
    weights of its own. `data`, `test_data` and all further keys are the built-ins'. Without `data` it has the
    embedded MNIST. `classify` says whether the targets are labels, where that does not show.
    """

    has_optimum = False

    def __init__(
        self,
        agents: int,
        seed: int,
        model: Any,
        loss: Callable[..., Any],
        data: Any = None,
        test_data: Any = None,
        weight_decay: float = 0.0,
        predict: Callable[..., Any] | None = None,
        classify: bool | None = None,
        **keys: Any,
    ) -> None:
        if not callable(loss) or isinstance(loss, type):
            raise PluginError(
                "loss", f"`loss` is {loss!r}", "give a function, or one such as torch.nn.CrossEntropyLoss()"
            )
        for key in keys:
            close = difflib.get_close_matches(key, _OWN_KEYS, 1, 0.8)
            if close:
                raise PluginError(key, f"unknown key `{key}`", f"did you mean `{close[0]}`?")
        if not weight_decay >= 0:
            raise PluginError("weight_decay", f"`weight_decay` is {weight_decay}", "give 0 or more")
        if callable(model) and not is_a(model, "torch.nn", "Module"):
            model = model()
        is_module = is_a(model, "torch.nn", "Module")
        self._network = TorchNetwork(copy.deepcopy(model), loss) if is_module else JaxNetwork(model, loss, predict)
        self._weight_decay = weight_decay
        self._buffers = [self._network.new_buffers() for _ in range(agents)]
        if classify is None:
            classify = self._network.expects_labels()
        if classify is None:
            classify = _model_data.has_labels(data)
        self._data = _model_data.load(data, test_data, keys, classify, agents, seed)
        fitting = Fitting(self._network, self._buffers[0], self._data)
        fitting.fit_data()
        self._threshold = fitting.single_output_threshold()
        fitting.check_loss(lambda x, rows: self._evaluate(x, 0, self._data.train, rows)[0])
        self.dim = len(self._network.start)
        self.description = f"a network of {self.dim} parameters on {self._data.description}"

    def _hits(self, outputs: NDArray[Any], targets: NDArray[Any]) -> NDArray[np.bool_]:
        """Whether each row's class is right."""
        scores, given = outputs.reshape(len(targets), -1), targets.reshape(len(targets), -1)
        labels = given.argmax(axis=1) if given.shape[1] > 1 else given[:, 0]
        if scores.shape[1] > 1:
            return np.asarray(scores.argmax(axis=1) == labels)
        if self._threshold is None:
            return np.asarray(np.rint(scores[:, 0]) == labels)
        return np.asarray((scores[:, 0] > self._threshold) == (labels > 0))

    def _evaluate(self, x: Array, agent: int | None, side: Side, rows: NDArray[np.int64]) -> tuple[float, float | None]:
        """The mean loss, and the accuracy if there is one. Without an agent, with the mean of all buffers."""
        buffers = self._network.mean_buffers(self._buffers) if agent is None else self._buffers[agent]
        total, hits = 0.0, []
        for share, (features, targets) in _parts(side, rows):
            loss, outputs = self._network.evaluate(x, buffers, features, targets)
            if loss.size != 1:
                raise PluginError("loss", f"`loss` gives the shape {loss.shape}", "let it give the mean over the rows")
            total += share * float(loss.item())
            if outputs is not None and outputs.ndim <= 2 and self._data.classes is not None:
                hits.append(self._hits(outputs, targets))
        return total, float(np.concatenate(hits).mean()) if hits else None

    def _metric_names(self) -> list[str]:
        has_accuracy = self._evaluate(self._network.start, 0, self._data.train, np.zeros(2, int))[1] is not None
        return ["accuracy"] * has_accuracy + ["test_loss"] * (len(self._data.test[1]) > 0) + ["train_loss"]

    def _measure(self, x: Array, agent: int | None) -> dict[str, float]:
        """`accuracy` is on the test rows, or else on all training rows. `train_loss` is on the agent's own."""
        data = self._data
        has_test = len(data.test[1]) > 0
        side = data.test if has_test else data.train
        loss, accuracy = self._evaluate(x, agent, side, np.arange(len(side[1])))
        own = np.arange(len(data.train[1])) if agent is None else data.shares[agent]
        found = {"accuracy": accuracy, "test_loss": loss if has_test else None}
        found["train_loss"] = self._evaluate(x, agent, data.train, own)[0]
        return {name: value for name, value in found.items() if value is not None}

    def _train(self, agents: list[int], x: Array, batch: int | None, seeds: Sequence[int]) -> Array:
        """The gradients that agents ask for, in training mode. A batch is drawn with replacement."""
        features, targets = self._data.train

        def drawn(agent: int, seed: int) -> NDArray[np.int64]:
            rows = self._data.shares[agent]
            if batch is None or batch >= len(rows):
                return rows
            return np.take(rows, _native.drawn_batch(agent, len(rows), batch, seed))

        batches = [drawn(*each) for each in zip(agents, seeds, strict=True)]
        is_stack = self._network.maps and len(agents) > 2 and len({len(rows) for rows in batches}) == 1
        out = self._network.gradients(x, features[np.array(batches)], targets[np.array(batches)]) if is_stack else None
        if out is None:
            out = np.empty_like(x)
            for row, (agent, rows) in enumerate(zip(agents, batches, strict=True)):
                self._network.gradient(
                    x[row], self._buffers[agent], features[rows], targets[rows], seeds[row], out[row]
                )
        if self._weight_decay:
            out = out + self._weight_decay * x
        return out

    def _restart(self, agent: int) -> None:
        self._buffers[agent] = self._network.new_buffers()

    def _stored(self) -> str:
        """What `trained` needs beside the states."""
        return base64.b64encode(_pickling.dumps((self._network.shape(), self._buffers))).decode()

    def _mean_gradient(self, agent: int, x: Array, rows: NDArray[np.int64]) -> Array:
        """Of the loss alone."""
        total, part = np.zeros_like(x), np.empty_like(x)
        for share, (features, targets) in _parts(self._data.train, rows):
            self._network.gradient(x, self._buffers[agent], features, targets, None, part)
            total += share * part
        return total

    def _loss_gradient(self, agent: int, samples: Sequence[int], x: Array) -> Array:
        """These samples' part in the gradient of the agent's mean loss."""
        if self._buffers[agent]:
            raise ValueError("gradients of chosen samples never update the buffers; use a model without batch norm")
        rows = self._data.shares[agent][list(samples)]
        return self._mean_gradient(agent, x, rows) * len(rows) / self.samples(agent)

    def start(self, agent: int) -> Array:
        return self._network.start

    def samples(self, agent: int) -> int:
        return len(self._data.shares[agent])

    def value(self, agent: int, x: Array) -> float:
        """In eval mode, as are `gradient` and `sample_gradient`."""
        loss, _ = self._evaluate(x, agent, self._data.train, self._data.shares[agent])
        return loss + self._weight_decay / 2 * float(x @ x)

    def gradient(self, agent: int, x: Array) -> Array:
        return self._weight_decay * x + self._mean_gradient(agent, x, self._data.shares[agent])

    def sample_gradient(self, agent: int, sample: int, x: Array) -> Array:
        return self._loss_gradient(agent, [sample], x) + self._weight_decay * x / self.samples(agent)


def trained(stored: str, states: Array, agent: int | None, attackers: Sequence[int]) -> Any:
    """The module or pytree of one agent's final state, or of the honest agents' mean."""
    shape, buffers = pickle.loads(base64.b64decode(stored))
    if agent is not None and not 0 <= agent < len(states):
        raise IndexError(f"there is no agent {agent} among {len(states)}")
    is_centralised = len(states) < len(buffers)  # It has one state, and all agents' buffers.
    if agent is not None and not is_centralised:
        return shape.filled(states[agent], buffers[agent])
    honest = [own for own in range(len(buffers)) if own not in attackers]
    mean = states[0] if is_centralised else states[honest].mean(axis=0)
    return shape.filled(mean, shape.mean_buffers([buffers[own] for own in honest]))
