"""The adapter through which the engine calls a `Model`, which keeps buffers for each agent."""

import sys
from collections.abc import Sequence
from typing import Any

from ._adapter import Adapter
from ._arrays import Array
from ._errors import PluginError
from ._model import Model
from ._objective import Objective, has_advance
from ._streams import seeded


class ModelAdapter(Adapter):
    is_model = True
    _inner: Model

    def __init__(self, kind: type[Model], agents: int, seed: int, keys: dict[str, Any]) -> None:
        for name in ("value", "gradient", "gradients", "batch_gradient"):
            if getattr(kind, name) is not getattr(Model, name):
                problem = f"{kind.__name__} defines `{name}`, and a Model is trained by its `loss` alone"
                raise PluginError("plugin", problem, "change `loss`, or subclass dinosim.Objective")
        if has_advance(kind):
            problem = f"{kind.__name__} defines `advance`, and a Model has no x* to follow"
            raise PluginError("plugin", problem, "subclass dinosim.Objective")
        if "torch" not in sys.modules:
            super().__init__(kind, agents, seed, keys)
            return
        with seeded(seed):  # A module that is made now draws its weights from the trial's seed.
            super().__init__(kind, agents, seed, keys)

    def _metric_names(self) -> list[str]:
        return self._inner._metric_names() + super()._metric_names()

    def _stacks(self, kind: type[Objective], agents: int) -> tuple[bool, bool]:
        return True, True

    def caveats(self) -> list[str]:
        return self._inner._data.warnings

    def gradients(self, agents: list[int], x: Array, batch: int | None = None, seeds: Sequence[int] = ()) -> Array:
        return self._inner._train(agents, x, batch, seeds)

    def loss_gradient(self, agent: int, samples: Sequence[int], x: Array) -> Array:
        return self._inner._loss_gradient(agent, samples, x)

    def metrics(self, x: Array, agent: int | None) -> list[float]:
        named = self._inner._measure(x, agent) | dict(self._named_metrics(x))
        return [float(named[name]) for name in self.metric_names]

    def restart(self, agent: int) -> None:
        self._inner._restart(agent)

    def stored(self) -> str:
        """Empty if the network cannot be pickled, which must not cost the run."""
        try:
            return self._inner._stored()
        except Exception:
            return ""
