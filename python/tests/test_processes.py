"""Workers, locks, signals and greenlets."""

import fcntl
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import dinosim
import greenlet
import pytest
from shared import scenario

PLUGIN = """
import os, pathlib, dinosim

@dinosim.algorithm
def mine(me):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    me.estimate = me.start
    while True:
        yield
"""
STUDY = """trials = 2
objective.name = 'average'
network.agents = 2
algorithm = [{ name = 'mine', plugin = 'code/mine.py' }]"""


def write_study(rounds):
    Path("code").mkdir()
    Path("code/mine.py").write_text(PLUGIN)
    Path("s.toml").write_text(f"rounds = {rounds}\n{STUDY}")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    return subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True).stdout.strip()[:1] not in (b"", b"Z")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_the_command(ending):
    write_study(10**9)
    study = subprocess.Popen([sys.executable, "-m", "dinosim", "run", "s.toml", "--out", "out", "--threads", "2"])
    wait_until(lambda: len(list(Path().glob("*.pid"))) == 2)
    study.send_signal(ending)
    study.wait()
    wait_until(lambda: not any(is_running(file.stem) for file in Path().glob("*.pid")))


def test_workers_import_nothing_from_the_working_folder(monkeypatch):
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if folder])
    write_study(1)
    for name in ("random", "numpy"):
        Path(f"{name}.py").write_text("open('imported', 'w')")
    dinosim.run("s.toml", threads=2)
    assert not Path("imported").exists() and not Path(f"{os.getpid()}.pid").exists()


def is_locked(folder):
    with open(f"{folder}/.lock") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


@pytest.mark.parametrize("ending", ["pass", "os.kill(os.getpid(), 9)"])
def test_a_fork_does_not_keep_the_folder_s_lock(ending):
    program = f"""
import os, dinosim
@dinosim.algorithm
def forking(me):
    if os.fork() == 0:
        os.read(0, 1)
        os._exit(0)
    {ending}
    me.estimate = me.start
    while True:
        yield
study = {{"rounds": 1, "objective": {{"name": "average"}}, "network": {{"agents": 1}}, "algorithm": forking}}
dinosim.run(study, "out")
"""
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE) as parent:
        parent.wait()
        wait_until(lambda: not is_locked("out"))


@pytest.mark.parametrize("is_handled", [True, False])
def test_a_handled_signal_does_not_end_the_wait_for_a_folder_and_ctrl_c_does(is_handled):
    dinosim.run(scenario("dgd"), out="out")
    before = signal.signal(signal.SIGUSR1, (lambda *_: None) if is_handled else signal.default_int_handler)
    with open("out/.lock") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        threading.Timer(0.3, signal.pthread_kill, [threading.get_ident(), signal.SIGUSR1]).start()
        if is_handled:
            threading.Timer(0.6, fcntl.flock, [file, fcntl.LOCK_UN]).start()
            assert len(dinosim.run(scenario("dgd"), out="out").summary) == 1
        else:
            with pytest.raises(KeyboardInterrupt):
                dinosim.run(scenario("dgd"), out="out")
    signal.signal(signal.SIGUSR1, before)


def test_me_refuses_another_greenlet():
    def serve():
        me = greenlet.getcurrent().parent.switch()
        return me.gradient(me.start)

    other = greenlet.greenlet(serve)
    other.switch()

    @dinosim.algorithm
    def delegating(me):
        me.estimate = other.switch(me)
        yield

    with pytest.raises(RuntimeError, match="another thread or greenlet"):
        dinosim.run(scenario(delegating))
