"""Looking at corpora with plain SQL, and at the processes that a command leaves."""

import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil

CORPUSDB = (sys.executable, "-m", "corpusdb")


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, values).fetchall()


def contents(path):
    """All that an ingest decides, ids included."""
    return {table: sql(path, f"SELECT * FROM {table}") for table in ("sources", "units", "tags")}


def units_by_name(path):
    """The units of each file name and unit set, whatever their ids and folders."""
    found = {}
    for source, name, *values in sql(
        path,
        "SELECT s.path, t.name, u.* FROM units u JOIN sources s ON s.id = source_id "
        "JOIN unit_sets t ON t.id = unit_set_id ORDER BY u.id",
    ):
        found.setdefault((os.path.basename(source), name), []).append(values[3:])
    return found


def names(corpus):
    return sorted(os.path.basename(source.path) for source in corpus.sources())


def until(condition, what="the condition", within_s=120):
    """Wait for `condition`, and return its value. The time only keeps a failure from hanging."""
    deadline = time.monotonic() + within_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def start(command, environment=(), **options):
    """Start a process in a session of its own, which all that it starts will share."""
    return subprocess.Popen(
        [str(part) for part in command],
        env={**os.environ, **dict(environment)},
        start_new_session=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options},
    )


def survivors(process):
    """The living processes in the session of one that `start` started."""
    found = []
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if os.getsid(pid) == process.pid and psutil.Process(pid).status() != "zombie":
                found.append(pid)
    return found


# Python runs this at start-up, so real workers meet a fault when they open a file named for one.
_FAULTS = """
import os, signal, sys, time

def on_open(event, arguments):
    if event != "open" or not isinstance(path := arguments[0], str):
        return
    name = os.path.basename(path)
    if name == "crash.wav":
        os.kill(os.getpid(), signal.SIGKILL)
    if name in ("hang.wav", "once.wav") and not os.path.exists(reached := REACHED + name):
        os.symlink(str(os.getpid()), reached + ".pid")
        os.mkdir(reached)
        if name == "once.wav":
            os.kill(os.getpid(), signal.SIGKILL)
        while os.path.exists(reached):
            time.sleep(0.05)
        os.mkdir(reached)

sys.addaudithook(on_open)
"""


class Faults:
    """With `folder` on their path, workers die on crash.wav, die on once.wav the first time, and
    stop at hang.wav the first time until they are released."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        prefix = f"REACHED = {os.path.join(folder, '')!r}\n"
        (folder / "sitecustomize.py").write_text(prefix + _FAULTS)
        self.environment = {"PYTHONPATH": str(folder)}

    def hung_worker(self):
        until((self.folder / "hang.wav").exists, "a worker to reach hang.wav")
        return psutil.Process(int(os.readlink(self.folder / "hang.wav.pid")))

    def release(self):
        (self.folder / "hang.wav").rmdir()
