"""Running, checking and opening studies."""

import contextlib
import json
import os
import shlex
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from . import _native, _plugins, _stored, _values
from ._errors import ScenarioError
from ._findings import Diagnosis, Stress, Tuned, Why
from ._inputs import Inputs, Recipients
from ._progress import Listener, warn
from ._results import Results
from ._staging import Staging
from ._where import stored_sweep

PathLike = str | os.PathLike[str]
Scenario = Mapping[str, Any] | PathLike
Changes = Mapping[str, Any] | Sequence[str] | None

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_native.forget_locks)


def _has_format_1(folder: Path | None) -> bool:
    files = folder.glob("inputs/*") if folder else []
    return any(_stored.is_of_format_1(file) or _values.is_of_format_1(file) for file in files)


def _earlier_results(folder: Path) -> str | None:
    """Why a folder may be another scenario's to this call, though the same program wrote it."""
    again = (
        f"To finish it, run `dinosim run {shlex.quote(str(folder / 'scenario.toml'))} --out {shlex.quote(str(folder))}`"
    )
    for version in filter(None, map(_stored.other_python, folder.glob("inputs/*"))):
        return f"Its code was stored by Python {version}. {again} under that; dinosim.load opens it under any."
    return None


def _by_key(changes: Changes) -> Mapping[str, Any]:
    """From a dict, or from texts as `--set` takes them and `why` gives them."""
    if isinstance(changes, Mapping | None):
        return changes or {}
    if not isinstance(changes, list | tuple) or not all(isinstance(text, str) for text in changes):
        raise TypeError("`set` is a dict such as {'network.loss.p': 0.3}, or a list such as ['network.loss.p=0.3']")
    by_key: dict[str, Any] = {}
    for key, value in map(_native.read_change, changes):
        by_key.pop(key, None)
        by_key[key] = json.loads(value)
    return by_key


def _options(**given: object) -> list[str]:
    """As words of the command line. A list repeats its option."""
    words = []
    for name, values in given.items():
        for value in values if isinstance(values, list) else [values]:
            if value is not None and value is not False:
                words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return words


@contextlib.contextmanager
def _call(
    verb: list[str], scenario: Scenario, out: PathLike | None, to_set: Changes, threads: int | None, force: bool
) -> Iterator[tuple[_native.Call, Inputs]]:
    if not isinstance(scenario, Mapping | str | os.PathLike):
        raise TypeError("a scenario is a dict or a path")
    changes = _by_key(to_set)
    if threads is not None and threads < 1:
        raise ScenarioError(f"`threads` is {threads}; give 1 or more")
    file = None if isinstance(scenario, Mapping) else Path(scenario)
    folder = None if out is None else Path(out)
    given = scenario if isinstance(scenario, Mapping) else json.loads(_native.read_keys(Path(scenario)))
    with tempfile.TemporaryDirectory(prefix="dinosim-") as staged, _plugins.fresh():
        staging = Staging(Path(staged), is_read_elsewhere=folder is not None or (threads or 1) > 1)
        inputs = Inputs(staging, Recipients(given, changes, file.parent if file else Path()))
        keys = json.dumps({} if file else inputs.value("", given))
        overrides = [(key, json.dumps(inputs.value(key, value))) for key, value in changes.items()]
        listener = Listener()
        call = _native.Call(
            file=file,
            keys=keys,
            overrides=overrides,
            staged=Path(staged),
            out=folder,
            command=shlex.join(["dinosim", *verb, str(Path(out or "", "scenario.toml")), "--out", str(out)]),
            # Code in memory may count on this process's state, so it leaves the process only when asked to.
            threads=threads or (1 if staging.has_objects else None),
            force=force,
            has_format_1=_has_format_1(folder),
            listener=listener,
        )
        try:
            yield call, inputs
        except ScenarioError as error:
            reason = _earlier_results(folder) if folder and "another scenario's results" in str(error) else None
            if reason is not None:
                error.args = (f"{error}\n{reason}",)
            raise
        finally:
            listener.close()


def run(
    scenario: Scenario,
    out: PathLike | None = None,
    set: Changes = None,
    threads: int | None = None,
    *,
    force: bool = False,
    observe: Callable[..., Mapping[str, Any] | None] | None = None,
) -> Results:
    """Runs a scenario: a dict with a scenario's keys, or the path of a file.

    With `out`, that becomes an ordinary results folder, and the same call resumes it; `force` replaces what it
    holds. `set` changes keys, as in {"network.loss.p": 0.3}. `threads` is by default all cores, or one if a method
    or an objective lives in memory. No result depends on it.

    `observe(states, time)` gets all estimates, a row for each agent, at each recorded row, and returns a dict of
    further columns. If it has a parameter `honest`, that gets a mask of the agents that do not attack.
    """
    changes = set if observe is None else {**_by_key(set), "observe": observe}
    with _call(["run"], scenario, out, changes, threads, force) as (call, inputs):
        in_file = {} if isinstance(scenario, Mapping) else stored_sweep(Path(scenario))
        return Results(call.run(), None if out is None else Path(out), in_file | inputs.sweep)


def load(folder: PathLike) -> Results:
    """Opens a results folder."""
    stored = _native.Stored(Path(folder))
    results = Results(stored, Path(folder), stored_sweep(Path(folder, "scenario.toml")))
    if len(results.summary) < stored.planned():
        warn(f"{folder} holds only {len(results.summary)} of its {stored.planned()} runs")
    return results


def check(
    scenario: Scenario, out: PathLike | None = None, set: Changes = None, threads: int | None = None
) -> Diagnosis:
    """Validates a scenario, and diagnoses it before a long run. It writes nothing, and uses one thread."""
    with _call(["check"], scenario, None, set, threads, False) as (call, _):
        diagnosis = Diagnosis(*call.check())
    for warning in diagnosis.warnings:
        warn(warning)
    return diagnosis


def why(
    scenario: Scenario,
    out: PathLike | None = None,
    set: Changes = None,
    threads: int | None = None,
    *,
    force: bool = False,
) -> Why:
    """Finds what holds each algorithm back, by rerunning it without each fault. The arguments are as for `run`."""
    with _call(["why"], scenario, out, set, threads, force) as (call, _):
        return Why(call.why())


def tune(
    scenario: Scenario,
    out: PathLike | None = None,
    set: Changes = None,
    threads: int | None = None,
    *,
    key: str | Sequence[str] | None = None,
    target: float | None = None,
    metric: str | None = None,
    by: str | None = None,
    force: bool = False,
) -> Tuned:
    """Finds each algorithm's best step, or best `key`, of which a list is tuned together.

    The best brings the column `metric` (by default the residual) to `target` for the least of `by`: "time" (the
    default), "round", "bits", "gradients" or "epochs". Each setting of a sweep is tuned on its own.
    """
    keys = [key] if isinstance(key, str) else list(key or ())
    verb = ["tune", *_options(key=keys, target=target, metric=metric, by=by)]
    with _call(verb, scenario, out, set, threads, force) as (call, _):
        return Tuned(call.tune(keys, target, metric, by))


def stress(
    scenario: Scenario,
    out: PathLike | None = None,
    set: Changes = None,
    threads: int | None = None,
    *,
    target: float,
    vary: Mapping[str, tuple[float, float]] | Sequence[str] = (),
    tune: bool = False,
    metric: str | None = None,
    success: float = 0.5,
    force: bool = False,
) -> Stress:
    """Estimates the level of each fault at which the share `success` of trials reach `target` and stay there.

    `vary` is, say, {"network.loss.p": (0, 0.9)}; by default the standard faults. `metric` is by default the residual.
    With `tune`, a level at which the scenario's step fails gets its own.
    """
    if isinstance(vary, Mapping):
        vary = [f"{key}={float(low)}..{float(high)}" for key, (low, high) in vary.items()]
    ranges = [vary] if isinstance(vary, str) else list(vary)
    verb = ["stress", *_options(target=target, vary=ranges, tune=bool(tune), metric=metric, success=success)]
    with _call(verb, scenario, out, set, threads, force) as (call, _):
        return Stress(call.stress(target, ranges, tune, metric, success))
