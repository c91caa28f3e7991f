from collections.abc import Mapping
from pathlib import Path
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array
from ._findings import Found
from ._progress import Listener

__version__: str
_Channel = int | float | str | None

@final
class Request:
    """One round's sending. Yield it, or a tuple of them for one message, to get what comes back."""

@final
class Me:
    """One agent; or in a stacked method several, with a first axis on every value.

    A verb gives one result for one argument, and a tuple for several.

    A late message waits for the `yield` that it was sent from, with the same `channel`. Give each variable that
    passes through one `yield` a channel of its own: a number or a text.
    """

    id: Any
    """The agent's number, from 0."""
    agents: int
    """The number of agents, n."""
    dim: int
    """The number of coordinates, d."""
    time: float
    """The virtual time."""
    start: Array
    """The starting point, as a new array each time."""
    estimate: Array
    """Set this to the agent's estimate of the optimum. It is read at each `yield`."""
    rng: np.random.Generator
    """A generator on the agent's own stream."""
    shared_rng: np.random.Generator
    """A generator whose k-th draw is the same for all agents of a trial, for a common coin. A stack has one too."""
    out_neighbours: list[int]
    """The agents that it believes it can reach now."""
    neighbours: list[int]
    """The agents that it can ever send to or hear from."""
    samples: int | None
    """How many samples its function is a sum over, if the objective says."""
    smoothness: float | None
    """L of its own function, if the objective knows it."""
    eigenvalues: Array
    """Those of a fixed, symmetric W, falling from 1. They are given before the run."""
    mixing_rate: float
    """|λ₂| of W on the topology's first graph, which is given before the run."""
    strong_convexity: float | None
    """μ of the mean function, if the objective knows it."""

    def mix(
        self, *values: ArrayLike, differences: bool = False, contractive: bool | None = None, channel: _Channel = None
    ) -> Request:
        """(Wv)_i, with the scenario's `weights`. With `differences` it sends Q(v - v̂), and gives v + (W - I)v̂.

        That Q is scaled to a contraction, as in CHOCO-SGD, unless `contractive` is false.
        """

    def pull(self, *values: ArrayLike, remember: bool = False, channel: _Channel = None) -> Request:
        """The mean of its own value and those that arrived; with `remember`, of each neighbour's last."""

    def push(
        self,
        *values: ArrayLike,
        reliable: bool = False,
        differences: bool = False,
        contractive: bool | None = None,
        channel: _Channel = None,
    ) -> Request:
        """Its kept share, plus the shares that arrived. `reliable` uses running sums, which lose nothing.

        With `differences` it sends Q(v - v̂), which stays unbiased unless `contractive` is true.
        """

    def exchange(self, *values: ArrayLike | Mapping[int, ArrayLike], channel: _Channel = None) -> Request:
        """A dict from each sender to its newest array. Send one array to all, or a dict from receiver to array."""

    def step(self, t: int) -> float:
        """The scenario's step number `t`, from 1. In a stack whose steps differ through `L_i`, a column of them."""

    def gradient(self, x: ArrayLike, samples: ArrayLike | None = None) -> Array:
        """The gradient of its function, with the scenario's `batch`, `clip` and `gradient_noise`.

        With `samples`, which count from 0 and may repeat, it is those rows' part in that, without any penalty.
        """

    def value(self, x: ArrayLike) -> Any:
        """Its function, with the objective's non-smooth term."""

    def prox(self, v: ArrayLike, step: ArrayLike) -> Array:
        """The prox of the objective's `l1` and `constraint`."""

    def compress(self, v: ArrayLike, contractive: bool = False) -> Array:
        """What the scenario's compressor leaves of v. The verbs of a method that calls this compress nothing.

        `qsgd` is unbiased here. With `contractive` it is divided by 1 + min(d/s², √d/s) for s levels, as in CHOCO-SGD.
        """

    def saga(self, x: ArrayLike) -> Array:
        """SAGA's estimate of the gradient, from `batch` samples. The first call takes all."""

    def svrg(self, x: ArrayLike, every: int | None = None) -> Array:
        """SVRG's estimate of the gradient, with a full one at the first call and then `every` so many."""

    def minimise(self, start: ArrayLike, linear: ArrayLike, weight: ArrayLike, steps: int = 1000) -> Array:
        """argmin f(x) - ⟨linear, x⟩ + (weight/2)‖x‖², from `start`, in at most `steps` gradients, or warns."""

@final
class Chart:
    def drawn(self) -> tuple[str, bytes]: ...
    def axes(self) -> list[tuple[str, bool]]: ...
    def curves(self) -> list[tuple[str, list[list[float]]]]: ...
    def floor(self) -> float: ...

@final
class Stored:
    def __init__(self, folder: Path) -> None: ...
    def parts(self) -> tuple[str, list[Array]]: ...
    @staticmethod
    def restored(runs: str, states: list[Array]) -> Stored: ...
    def planned(self) -> int: ...
    def summaries(self) -> str: ...
    def series(self) -> list[tuple[list[str], Array]]: ...
    def states(self, index: int) -> Array: ...
    def model(self, index: int) -> str | None: ...
    def table(self) -> tuple[str, list[list[str]]]: ...
    def chart(
        self,
        columns: tuple[str | None, str | None],
        labels: list[str],
        values: list[tuple[str, str]],
        scales: tuple[str | None, str | None],
    ) -> Chart: ...

@final
class Call:
    def __init__(
        self,
        file: Path | None,
        keys: str,
        overrides: list[tuple[str, str]],
        staged: Path,
        out: Path | None,
        command: str,
        threads: int | None,
        force: bool,
        has_format_1: bool,
        listener: Listener,
    ) -> None: ...
    def run(self) -> Stored: ...
    def check(self) -> tuple[str, list[str]]: ...
    def why(self) -> Found: ...
    def tune(self, keys: list[str], target: float | None, metric: str | None, by: str | None) -> Found: ...
    def stress(self, target: float, vary: list[str], tune: bool, metric: str | None, success: float) -> Found: ...

@final
class Worker:
    def answer(self, request: str) -> bytes: ...

def agent_order(names: list[str]) -> list[int]: ...
def forget_locks() -> None: ...
def read_change(text: str) -> tuple[str, str]: ...
def read_keys(file: Path) -> str: ...
def shown(value: str) -> str: ...
def command_line(words: list[str]) -> tuple[int, BaseException | None]: ...
def assigned_samples(
    keys: str, kind: str, agents: int, seed: int, reading: tuple[float, list[str]]
) -> dict[str, Any]: ...
def drawn_batch(agent: int, rows: int, batch: int, seed: int) -> np.ndarray[Any, np.dtype[np.uint64]]: ...
