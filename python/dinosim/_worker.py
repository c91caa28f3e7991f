"""A process that makes runs for another, and ends when that one does."""

import os
import queue
import signal
import sys
import threading
from typing import BinaryIO

from . import _native, _plugins


def _listen(requests: BinaryIO, waiting: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes however the other process ends, and then nobody waits for the run that is under way."""
    for request in requests:
        waiting.put(request)
    os._exit(0)


def _serve(waiting: queue.SimpleQueue[bytes], replies: BinaryIO) -> None:
    worker = _native.Worker()
    with _plugins.fresh():
        while True:
            reply = worker.answer(waiting.get().decode())
            sys.stdout.flush()
            replies.write(reply)
            replies.flush()


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a method prints must not get among the replies, nor may it read the requests.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    try:
        _serve(waiting, replies)
    finally:
        # The other process then makes this run itself, and so meets the exception first hand.
        os._exit(1)
