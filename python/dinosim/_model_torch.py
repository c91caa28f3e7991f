"""A PyTorch module as a function of one flat vector."""

import contextlib
import copy
import dataclasses
import importlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, to_numpy
from ._errors import PluginError
from ._streams import seeded

Buffers = list[Any]


def _trained(module: Any) -> dict[str, Any]:
    return {name: each for name, each in module.named_parameters() if each.requires_grad}


def _set_buffers(module: Any, buffers: Buffers) -> None:
    for buffer, own in zip(module.buffers(), buffers, strict=True):
        buffer.copy_(own)


@dataclasses.dataclass
class TorchShape:
    """A module without its trained parameters."""

    module: Any
    shapes: list[tuple[int, ...]]

    def filled(self, x: Array, buffers: Buffers) -> Any:
        torch = importlib.import_module("torch")
        parts = torch.tensor(x).split([int(np.prod(shape)) for shape in self.shapes])
        for parameter, part, shape in zip(_trained(self.module).values(), parts, self.shapes, strict=True):
            parameter.data = part.reshape(shape).to(parameter.dtype).clone()
        _set_buffers(self.module, buffers)
        return self.module.eval()

    @staticmethod
    def mean_buffers(of_agents: Sequence[Buffers]) -> Buffers:
        """Counters, which are whole numbers, are the first agent's."""
        return [sum(own) / len(own) if own[0].is_floating_point() else own[0] for own in zip(*of_agents, strict=True)]


class TorchNetwork:
    """It computes on one thread, since sums on several depend on their number."""

    mean_buffers = staticmethod(TorchShape.mean_buffers)

    def __init__(self, module: Any, loss: Callable[[Any, Any], Any]) -> None:
        torch = self._torch = importlib.import_module("torch")
        self._module, self._loss = module, loss
        self.has_library_loss = str(getattr(loss, "__module__", "")).startswith("torch.")
        self._parameters = _trained(module)
        first = next(iter(self._parameters.values()), None)
        if first is None:
            raise PluginError("model", "the model has no parameter to train", "give it one that requires a gradient")
        if any(each.device.type != "cpu" or each.dtype != first.dtype for each in self._parameters.values()):
            raise PluginError(
                "model", "the model's parameters are not all on the CPU and of one type", "use model.cpu().float()"
            )
        self._dtype = first.dtype
        self._sizes = [each.numel() for each in self._parameters.values()]
        # The parameters become views of one vector, so that one copy sets them all.
        self._flat = torch.cat([each.detach().reshape(-1) for each in self._parameters.values()])
        for each, part in zip(self._parameters.values(), self._flat.split(self._sizes), strict=True):
            each.data = part.view(each.shape)
        self.start = to_numpy(self._flat.clone())
        self._first_buffers = [buffer.clone() for buffer in module.buffers()]
        self._is_training: bool | None = None
        # Mapped convolutions are slower than a loop. A module that draws is found on the first try.
        has_convolution = any(isinstance(layer, torch.nn.modules.conv._ConvNd) for layer in module.modules())
        self.maps = not has_convolution and not self._first_buffers

    def expects_labels(self) -> bool | None:
        """None for a loss that is not PyTorch's own."""
        name = getattr(self._loss, "__name__", type(self._loss).__name__).lower().replace("_", "")
        if not self.has_library_loss:
            return None
        if (
            any(part in name for part in ("crossentropy", "nll", "bce"))
            and "gaussian" not in name
            and "poisson" not in name
        ):
            return True
        return False if any(part in name for part in ("mse", "l1", "huber", "nll")) else None

    def real_type(self) -> Any:
        return np.float64 if self._dtype == self._torch.float64 else np.float32

    def new_buffers(self) -> Buffers:
        return [buffer.clone() for buffer in self._first_buffers]

    @contextlib.contextmanager
    def _mode(self, *, is_training: bool) -> Iterator[None]:
        if self._is_training != is_training:
            self._module.train(is_training)
            self._is_training = is_training
        threads = self._torch.get_num_threads()
        self._torch.set_num_threads(1)
        try:
            yield
        finally:
            self._torch.set_num_threads(threads)

    def _load(self, x: Array, buffers: Buffers) -> None:
        self._flat.copy_(self._torch.from_numpy(x))
        _set_buffers(self._module, buffers)

    def _tensor(self, array: NDArray[Any]) -> Any:
        tensor = self._torch.from_numpy(array)
        return tensor.to(self._dtype) if tensor.is_floating_point() else tensor

    def _loss_of(self, output: Any, targets: Any) -> Any:
        """A user's loss gets the targets as they were given, and PyTorch's own in the form that it needs."""
        if self.has_library_loss and targets.numel() == output.numel():
            targets = targets.reshape(output.shape).to(output.dtype)
        elif self.has_library_loss and targets.numel() == len(targets):
            targets = targets.reshape(-1)
        return self._loss(output, targets)

    def outputs(self, x: Array, buffers: Buffers, features: NDArray[Any]) -> NDArray[Any] | None:
        with self._mode(is_training=False), self._torch.no_grad():
            self._load(x, buffers)
            return to_numpy(self._module(self._tensor(features)))

    def evaluate(
        self, x: Array, buffers: Buffers, features: NDArray[Any], targets: NDArray[Any]
    ) -> tuple[Any, NDArray[Any] | None]:
        """The loss and the outputs, in eval mode."""
        with self._mode(is_training=False), self._torch.no_grad():
            self._load(x, buffers)
            output = self._module(self._tensor(features))
            return to_numpy(self._loss_of(output, self._tensor(targets))), to_numpy(output)

    def _write_gradient(self, loss: Any, parameters: dict[str, Any], out: Array) -> None:
        """Along the last axis of `out`, with zeros for a parameter that the loss does not use."""
        parts = self._torch.autograd.grad(loss, list(parameters.values()), allow_unused=True)
        for own, part in zip(self._torch.from_numpy(out).split(self._sizes, dim=-1), parts, strict=True):
            if part is None:
                own.zero_()
            else:
                own.view(part.shape).copy_(part)

    def gradient(
        self, x: Array, buffers: Buffers, features: NDArray[Any], targets: NDArray[Any], seed: int | None, out: Array
    ) -> None:
        """With a `seed` it trains: dropout draws from that, and the `buffers` move on."""
        torch = self._torch
        with self._mode(is_training=seed is not None), seeded(seed or 0), torch.enable_grad():
            self._load(x, buffers)
            loss = self._loss_of(self._module(self._tensor(features)), self._tensor(targets))
            self._write_gradient(loss, self._parameters, out)
            for own, buffer in zip(buffers, self._module.buffers(), strict=True):
                own.copy_(buffer)

    def gradients(self, x: Array, features: NDArray[Any], targets: NDArray[Any]) -> Array | None:
        """Those of several agents in one pass; None if the module cannot be mapped over them."""
        torch = self._torch
        shapes = {name: each.shape for name, each in self._parameters.items()}

        def loss(parameters: dict[str, Any], features: Any, targets: Any) -> Any:
            return self._loss_of(torch.func.functional_call(self._module, parameters, (features,)), targets)

        with self._mode(is_training=True), torch.enable_grad():
            parts = torch.from_numpy(x).split(self._sizes, dim=1)
            parameters = {
                name: part.to(self._dtype, copy=True).view(len(x), *shapes[name]).requires_grad_()
                for name, part in zip(shapes, parts, strict=True)
            }
            try:
                total = torch.func.vmap(loss)(parameters, self._tensor(features), self._tensor(targets)).sum()
            except RuntimeError:  # If the fault is the module's own, a plain call raises it again.
                self.maps = False
                return None
            out = np.empty_like(x)
            self._write_gradient(total, parameters, out)
            return out

    def shape(self) -> TorchShape:
        shapes = [tuple(each.shape) for each in self._parameters.values()]
        empty = {id(each): self._torch.nn.Parameter(each.new_empty(0)) for each in self._parameters.values()}
        return TorchShape(copy.deepcopy(self._module, empty), shapes)
