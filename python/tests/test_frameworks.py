"""Objectives that are written with PyTorch or JAX as their users ordinarily write."""

import dinosim
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from shared import scenario, warnings_of

RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(6, 8, 3)), RNG.normal(size=(6, 8))
BEST = np.linalg.lstsq(A.reshape(-1, 3), B.ravel())[0]
A32 = torch.tensor(A, dtype=torch.float32)


def solved(kind, **keys):
    return scenario({"name": "diging", "step": 0.01}, objective=kind, rounds=500, init="objective") | keys


class Network(dinosim.Objective):
    dim = 3

    def __init__(self, agents, seed):
        self.model = torch.nn.Linear(3, 1, bias=False)
        self.rows, self.targets = torch.tensor(A.tolist()), torch.tensor(B.tolist())

    def start(self, agent):
        return torch.nn.utils.parameters_to_vector(self.model.parameters())

    def value(self, agent, x):
        outputs = torch.func.functional_call(self.model, {"weight": x.view(1, 3)}, self.rows[agent])
        return torch.nn.functional.mse_loss(outputs[:, 0], self.targets[agent], reduction="sum")

    def metrics(self, x):
        return {"size": torch.linalg.norm(x)}


def test_pytorch_s_defaults_give_64_bits_and_the_same_start_each_time():
    state = torch.get_rng_state()
    results, warned = warnings_of(solved(Network))
    np.testing.assert_allclose(results.states("diging"), np.tile(BEST, (6, 1)), atol=1e-12)
    assert results.summary["size"][0] == pytest.approx(np.linalg.norm(BEST)) and not warned
    assert results.metrics.equals(dinosim.run(solved(Network)).metrics)
    assert torch.get_default_dtype() == torch.float32 and torch.equal(state, torch.get_rng_state())


def test_a_tensor_of_32_bits_is_widened_with_a_warning_and_metrics_may_still_take_an_array():
    class Early(dinosim.Objective):
        dim = 3

        def value(self, agent, x):
            return torch.sum((A32[agent] @ x - torch.tensor(B[agent])) ** 2)

        def metrics(self, x):
            return {"first": torch.from_numpy(x)[0]}

    results, warned = warnings_of(solved(Early))
    assert results.summary["first"][0] == pytest.approx(BEST[0], rel=1e-5) and results.summary.residual[0] < 1e-10
    assert "32 bits" in warned


@pytest.mark.parametrize("ridge", [0.1, None])
def test_a_graph_that_was_cut_gets_a_warning(ridge):
    class Cut(Network):
        def value(self, agent, x):
            torch.nn.utils.vector_to_parameters(x, self.model.parameters())
            loss = torch.sum((self.model(self.rows[agent])[:, 0] - self.targets[agent]) ** 2)
            return loss if ridge is None else loss + ridge * x @ x

    assert "cuts the graph" in warnings_of(solved(Cut, rounds=3, optimum={"exists": False}))[1]


def test_a_jax_array_from_before_the_study_gets_a_warning():
    centre = jnp.array([0.1, 0.1])

    class Bowl(dinosim.Objective):
        dim = 2

        def value(self, agent, x):
            return jnp.sum((x - centre) ** 2)

    assert "32 bits" in warnings_of(solved(Bowl, rounds=1))[1]


def test_jax_takes_boolean_masks():
    class Masked(dinosim.Objective):
        dim = 3

        def value(self, agent, x):
            errors = A[agent] @ x - B[agent]
            return jnp.sum(errors[errors > 0] ** 2) + jnp.sum(errors[errors <= 0] ** 2)

        def optimum(self, members):
            return BEST

    linked = {"name": "linear-regression", "data": list(zip(A, B, strict=True))}
    masked, plain = (dinosim.run(solved(kind, rounds=4)).states("diging") for kind in (Masked, linked))
    np.testing.assert_allclose(masked, plain, atol=1e-13)


@pytest.mark.parametrize(
    "pick", [lambda values, agent: values[agent], lambda values, agent: jnp.asarray(values)[agent]]
)
def test_jax_compiles_once_for_all_agents_and_each_keeps_its_own_numbers(pick, caplog):
    centres, weights = RNG.normal(size=(40, 2)), RNG.random(40)

    class Derived(dinosim.Objective):
        dim, has_optimum = 2, False

        def value(self, agent, x):
            return pick(weights, agent) * jnp.sum(jnp.logaddexp(0, x - pick(centres, agent)))

    with jax.log_compiles():
        results = dinosim.run(
            scenario({"name": "dgd", "step": 1}, objective=Derived, rounds=1, init="zeros", network={"agents": 40})
        )
    np.testing.assert_allclose(results.states("dgd"), -weights[:, None] / (1 + np.exp(centres)), atol=1e-14)
    assert 2 <= sum("Compiling" in record.message for record in caplog.records) <= 6
