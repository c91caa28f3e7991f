"""`dinosim.Model` against plain loops of decentralized SGD."""

import copy
import pickle
import runpy
from pathlib import Path

import dinosim
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import torch
from shared import tracking
from torch import nn

AGENTS, ROWS, ROUNDS, STEP = 4, 12, 15, 0.1
RNG = np.random.default_rng(0)
FEATURES = RNG.normal(size=(AGENTS * ROWS, 5))
LABELS = (FEATURES[:, :3] + RNG.normal(size=(AGENTS * ROWS, 3)) / 3).argmax(axis=1)


def network(*middle, dtype=torch.float64):
    torch.manual_seed(1)
    return nn.Sequential(nn.Linear(5, 8), *middle, nn.Tanh(), nn.Linear(8, 3)).to(dtype)


def study(model, algorithm=None, **keys):
    objective = {"name": dinosim.Model, "model": model, "loss": nn.CrossEntropyLoss(), "data": (FEATURES, LABELS)}
    return {
        "rounds": ROUNDS,
        "objective": objective | {"split": {"kind": "contiguous"}} | keys,
        "network": {"agents": AGENTS, "topology": {"kind": "ring", "symmetric": True}},
        "algorithm": [{"name": "dsgd", "label": "a", "step": STEP} | (algorithm or {})],
    }


def plain_loop(model):
    modules = [copy.deepcopy(model) for _ in range(AGENTS)]
    features = torch.tensor(FEATURES, dtype=model[0].weight.dtype).split(ROWS)
    for _ in range(ROUNDS):
        for module, own, labels in zip(modules, features, torch.tensor(LABELS).split(ROWS), strict=True):
            module.zero_grad()
            nn.functional.cross_entropy(module(own), labels).backward()
            torch.optim.SGD(module.parameters(), STEP).step()
        stepped = torch.stack([nn.utils.parameters_to_vector(module.parameters()) for module in modules]).detach()
        for module, mixed in zip(modules, (stepped.roll(1, 0) + stepped + stepped.roll(-1, 0)) / 3, strict=True):
            nn.utils.vector_to_parameters(mixed, module.parameters())
    return modules


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float64, 1e-12), (torch.float32, 1e-5)])
@pytest.mark.parametrize("has_norm", [False, True])
def test_each_agent_s_module_is_that_of_a_plain_loop(dtype, tolerance, has_norm):
    model = network(*[nn.BatchNorm1d(8)] * has_norm, dtype=dtype)
    before = copy.deepcopy(model.state_dict())
    keys = study(model, test_data=(FEATURES[:20], LABELS[:20]))
    keys["algorithm"].insert(0, {"name": "diging", "step": 0.01})  # It must leave no buffers behind.
    results = dinosim.run(keys, out="out")
    expected = plain_loop(model)
    for found in (dinosim.load("out"), pickle.loads(pickle.dumps(results))):
        for agent, module in enumerate(expected):
            torch.testing.assert_close(
                found.model("a", agent=agent).state_dict(), module.state_dict(), atol=tolerance, rtol=0
            )
    outputs = [module.eval()(torch.tensor(FEATURES[:20], dtype=dtype)).detach() for module in expected]
    losses = [nn.functional.cross_entropy(output, torch.tensor(LABELS[:20])) for output in outputs]
    assert results.summary.test_loss[1] == pytest.approx(np.mean(losses), abs=tolerance)
    assert results.summary.accuracy[1] == pytest.approx(
        np.mean([output.numpy().argmax(1) == LABELS[:20] for output in outputs])
    )
    mean = torch.stack([module[0].weight for module in expected]).mean(0)
    torch.testing.assert_close(results.model("a")[0].weight, mean, atol=tolerance, rtol=0)
    torch.testing.assert_close(model.state_dict(), before)


def test_a_pytree_has_the_states_of_the_same_module():
    model = network()
    tree = [each.detach().numpy() for each in model.parameters()]

    def predict(tree, features):
        return jnp.tanh(features @ tree[0].T + tree[1]) @ tree[2].T + tree[3]

    def loss(tree, features, labels):
        return -jnp.take_along_axis(jax.nn.log_softmax(predict(tree, features)), labels[:, None], 1).mean()

    of_jax = dinosim.run(study(tree, {"batch": 4}, loss=loss, predict=predict, weight_decay=0.1))
    of_torch = dinosim.run(study(model, {"batch": 4}, weight_decay=0.1))
    np.testing.assert_allclose(of_jax.states("a"), of_torch.states("a"), atol=1e-12)
    np.testing.assert_allclose(of_jax.model("a")[2], of_torch.model("a")[2].weight.detach(), atol=1e-12)
    assert of_jax.summary.accuracy[0] == of_torch.summary.accuracy[0]


def test_dropout_and_batches_follow_the_agent_whatever_runs_it():
    keys = study(network(nn.Dropout(0.5)), {"name": "diging", "batch": 4})
    stream = torch.get_rng_state()
    expected = dinosim.run(keys).states("a")
    assert torch.equal(stream, torch.get_rng_state())
    assert not np.allclose(expected, dinosim.run(study(network(), {"name": "diging", "batch": 4})).states("a"))
    barrier = {"timing.kind": "barrier", "network.latency": 3, "rounds": 999, "stop.rounds": ROUNDS}
    np.testing.assert_allclose(
        dinosim.run(keys, set=barrier | {"trials": 2}, threads=2).states("a"), expected, atol=1e-12
    )
    for method in (tracking, dinosim.algorithm(stacked=True)(tracking.function)):
        keys["algorithm"][0]["name"] = method
        np.testing.assert_allclose(dinosim.run(keys).states("a"), expected, atol=1e-12)


def test_data_has_the_same_effect_in_each_form():
    expected = dinosim.run(study(network())).states("a")
    frame = pd.DataFrame(FEATURES, columns=list("abcde")).assign(label=np.array(list("xyz"))[LABELS])
    frame.to_csv("table.csv", index=False)
    by_agent = list(zip(np.split(FEATURES, AGENTS), np.split(LABELS, AGENTS), strict=True))
    images = (torch.tensor(FEATURES).reshape(-1, 1, 5, 1), torch.tensor(LABELS))
    for model, data in [
        (network(), frame),
        (network(), "table.csv"),
        (network(), by_agent),
        (nn.Sequential(nn.Flatten(), network()), images),
    ]:
        keys = study(model, data=data)
        if data is by_agent:
            del keys["objective"]["split"]
        np.testing.assert_allclose(dinosim.run(keys).states("a"), expected, atol=1e-12)


def test_a_linear_module_is_the_built_in_regression_with_its_holdout_split_and_batches():
    shared = {
        "data": (FEATURES, FEATURES @ np.arange(5.0)),
        "holdout": 0.25,
        "split": {"kind": "dirichlet", "alpha": 1},
    }
    keys = study(nn.Linear(5, 1, bias=False).double(), {"batch": 3}, loss=nn.MSELoss(), **shared) | {"init": "zeros"}
    built_in = dinosim.run(keys | {"objective": {"name": "linear-regression", "reduction": "mean"} | shared})
    found = dinosim.run(keys)
    np.testing.assert_allclose(found.states("a"), built_in.states("a"), atol=1e-12)
    assert found.summary.test_loss[0] == pytest.approx(built_in.summary.test_mse[0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"loss": nn.CrossEntropyLoss(reduction="sum")}, "mean"),
        ({"loss": nn.CrossEntropyLoss}, "CrossEntropyLoss"),
        ({"data": (FEATURES, LABELS[1:])}, "one target for each row"),
        ({"splt": 1}, "did you mean `split`"),
        ({"weightdecay": 1}, "did you mean `weight_decay`"),
        ({"model": "network"}, "neither a PyTorch module"),
    ],
)
def test_a_mistake_is_named(keys, words):
    with pytest.raises(dinosim.ScenarioError, match=words):
        dinosim.run(study(**{"model": network()} | keys))


def test_a_subclass_in_a_file_runs_in_worker_processes_with_its_own_metrics():
    Path("mine.py").write_text(
        "import dinosim, torch\n"
        "class Digits(dinosim.Model):\n"
        "    def __init__(self, agents, seed, **keys):\n"
        "        super().__init__(agents, seed, torch.nn.Linear(64, 10), torch.nn.CrossEntropyLoss(), **keys)\n"
        "    def metrics(self, x):\n"
        "        return {'largest': abs(x).max()}\n"
    )
    keys = study(None, {"batch": 8}) | {"trials": 2, "objective": {"plugin": "mine.py", "features": 64, "samples": 30}}
    first, second = (dinosim.run(keys, threads=threads) for threads in (1, 2))
    assert first.metrics.equals(second.metrics)
    assert first.summary.largest[0] == pytest.approx(np.abs(first.states("a")).max(axis=1).mean())
    assert not torch.equal(second.model("a", 0).weight, second.model("a", 1).weight)


def test_a_loss_of_one_s_own_gets_the_targets_as_they_are_and_one_that_broadcasts_is_refused():
    keys = {"data": (FEATURES, FEATURES @ np.arange(5.0)), "model": nn.Linear(5, 1).double()}
    expected = dinosim.run(study(loss=nn.MSELoss(), **keys)).states("a")
    found = dinosim.run(study(loss=lambda output, targets: ((output.squeeze() - targets) ** 2).mean(), **keys))
    np.testing.assert_allclose(found.states("a"), expected, atol=1e-12)
    with pytest.raises(dinosim.ScenarioError, match="broadcast"):
        dinosim.run(study(loss=lambda output, targets: ((output - targets) ** 2).mean(), **keys))
    with pytest.warns(dinosim.DinosimWarning, match="broadcast"):
        dinosim.run(study(np.zeros((5, 1)), loss=lambda w, x, y: ((x @ w - y) ** 2).mean(), data=keys["data"]))


@pytest.mark.parametrize("form", ["scores", "probabilities", "labels"])
@pytest.mark.parametrize("classes", [2, 3])
def test_accuracy_is_that_of_the_trained_model_whatever_its_outputs_are(form, classes):
    labels = LABELS % classes

    def scores(w, features):
        return jnp.concatenate([0 * features[:, :1], features @ w], axis=1)

    def loss(w, features, labels):
        return -jnp.take_along_axis(jax.nn.log_softmax(scores(w, features)), labels[:, None], 1).mean()

    def predict(w, features):
        if form == "labels":
            return scores(w, features).argmax(axis=1)
        outputs = jax.nn.softmax(scores(w, features)) if form == "probabilities" else scores(w, features)
        return outputs[:, 1] if classes == 2 else outputs

    results = dinosim.run(study(np.zeros((5, classes - 1)), loss=loss, predict=predict, data=(FEATURES, labels)))
    guesses = [np.c_[0 * labels, FEATURES @ w.reshape(5, -1)].argmax(axis=1) for w in results.states("a")]
    assert results.summary.accuracy[0] == pytest.approx(np.mean(np.array(guesses) == labels))


def test_whole_numbers_are_no_labels_under_a_squared_loss():
    results = dinosim.run(study(nn.Linear(5, 1), loss=nn.MSELoss()))
    assert "accuracy" not in results.summary


def test_the_example_learns_the_digits():
    results = runpy.run_path(str(Path(__file__).parents[2] / "examples/neural_network.py"))["train"]()
    assert len(results.summary) == 3
    assert (results.summary.accuracy > 0.5).all()
