"""A worker process: pickled jobs come on standard input, and messages go to standard output.

A message is a count of bytes read, or the job's `Outcome`. The worker ends when either pipe
closes, so it never outlives the command.
"""

import os
import pickle
import signal
import sys
import time
from contextlib import suppress

from .job import Outcome, run_job

_PROGRESS_EVERY_S = 0.2


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the writer decides when to stop
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)  # a decoder that prints must not corrupt the messages
        last_sent = time.monotonic()

        def send(message: int | Outcome) -> None:
            nonlocal last_sent
            pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
            pipe.flush()
            last_sent = time.monotonic()

        def on_progress(n_bytes: int) -> None:
            if time.monotonic() - last_sent > _PROGRESS_EVERY_S:
                send(n_bytes)

        while True:
            job = pickle.load(sys.stdin.buffer)
            try:
                outcome = run_job(job, on_progress)
            except Exception as error:
                outcome = Outcome("failed", [f"analysis failed: {type(error).__name__}: {error}"])
            send(outcome)


if __name__ == "__main__":
    main()
