"""Putting random streams back where they were."""

import contextlib
import functools
import random
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ._arrays import is_a
from ._code import Survey


def _rewinder(stream: Any) -> Callable[[], object] | None:
    """What sets it back to its present state, if it is a random stream."""
    if isinstance(stream, np.random.Generator):
        return functools.partial(setattr, stream.bit_generator, "state", stream.bit_generator.state)
    if stream is np.random or isinstance(stream, np.random.RandomState) or is_a(stream, "torch", "Generator"):
        return functools.partial(stream.set_state, stream.get_state())
    if stream is random or type(stream) is random.Random:
        return functools.partial(stream.setstate, stream.getstate())
    return None


@contextlib.contextmanager
def random_streams_kept(root: object) -> Iterator[None]:
    """Draws within this move neither the program's streams nor those that `root` refers to."""
    streams = [random, np.random, getattr(sys.modules.get("torch"), "default_generator", None)]
    rewinders = [_rewinder(stream) for stream in [*streams, *Survey(root, hashing=False).objects()]]
    try:
        yield
    finally:
        for rewind in filter(None, rewinders):
            rewind()


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Within this PyTorch draws from `seed`, and afterwards the program's own stream goes on."""
    stream = sys.modules["torch"].default_generator
    before = stream.get_state()
    stream.manual_seed(seed)
    try:
        yield
    finally:
        stream.set_state(before)
