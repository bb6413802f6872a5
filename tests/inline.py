"""A stand-in for the worker processes, which would cost most tests more than their own work."""

import pickle

from corpusdb.ingest.worker import attempt


class InlineWorker:
    """Runs jobs in this process. They and their results are still pickled on the way."""

    def run(self, job, on_progress):
        return pickle.loads(pickle.dumps(attempt(pickle.loads(pickle.dumps(job)), on_progress)))

    def close(self):
        pass
