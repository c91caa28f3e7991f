"""A discrete-event simulator for decentralized optimization over directed networks whose links fail.

`run` takes a scenario, as a dict or a file. A method of your own is a generator under
`@dinosim.algorithm`, and an objective of your own a subclass of `Objective`, or a `Model`.
"""

from ._arrays import Array
from ._errors import DinosimError, DinosimWarning, ScenarioError
from ._findings import Diagnosis, Findings, Stress, Tuned, Why
from ._graphs import agent_order
from ._method import Method, Rounds, accelerated_gossip, algorithm
from ._model import Model
from ._native import Me, __version__
from ._objective import Objective
from ._results import Figure, Results
from ._scripts import AttackView
from ._studies import check, load, run, stress, tune, why

__all__ = [
    "Array",
    "AttackView",
    "Diagnosis",
    "DinosimError",
    "DinosimWarning",
    "Figure",
    "Findings",
    "Me",
    "Method",
    "Model",
    "Objective",
    "Results",
    "Rounds",
    "ScenarioError",
    "Stress",
    "Tuned",
    "Why",
    "__version__",
    "accelerated_gossip",
    "agent_order",
    "algorithm",
    "check",
    "load",
    "run",
    "stress",
    "tune",
    "why",
]
