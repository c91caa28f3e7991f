"""Methods and scenarios that several tests use."""

import itertools
import warnings

import dinosim


def scenario(*algorithms, **keys):
    return {
        "rounds": 60,
        "init": "normal",
        "objective": {"name": "linear-regression", "samples": 8, "dim": 6},
        "network": {"agents": 6, "topology": {"kind": "erdos-renyi", "p": 0.6, "symmetric": True}},
        "algorithm": [each if isinstance(each, dict) else {"name": each, "step": 0.03} for each in algorithms],
    } | keys


def warnings_of(keys, call=dinosim.run, **options):
    """What the call returns, and dinosim's warnings as one text."""
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        found = call(keys, **options)
    return found, "\n".join(str(each.message) for each in warned if each.category is dinosim.DinosimWarning)


@dinosim.algorithm
def tracking(me):
    x = me.start
    g = y = me.gradient(x)
    for t in itertools.count(1):
        me.estimate = x
        wx, wy = yield me.mix(x, y)
        x = wx - me.step(t) * y
        g, old = me.gradient(x), g
        y = wy + g - old
