"""Hands training's runs to any `concurrent.futures` executor."""

from concurrent import futures

from upom import _upom

# How long a wait may keep the caller from seeing Ctrl-C or its time limit.
_PATIENCE = 0.05
# A job whose worker was lost is tried this often in all. It gives the same answer anywhere.
_ATTEMPTS = 3


def run_job(job: str) -> str:
    """What a worker does."""
    return _upom.run_job(job)


class Batch:
    """The jobs of one update, on their way."""

    def __init__(self, executor: futures.Executor, jobs: list[str]) -> None:
        self._executor, self._jobs = executor, jobs
        self._answers: list[str | None] = [None] * len(jobs)
        self._attempts = [0] * len(jobs)
        self._pending: dict[futures.Future[str], int] = {}
        for place in range(len(jobs)):
            self._submit(place)

    def wait(self) -> bool:
        """Waits a moment, and says whether every job has its answer."""
        futures.wait(self._pending, _PATIENCE)
        # That does not count a future as done which a closing executor has cancelled.
        for future in [future for future in self._pending if future.done()]:
            place = self._pending.pop(future)
            try:
                self._answers[place] = future.result()
            except Exception as error:
                if isinstance(error, ValueError) or self._attempts[place] == _ATTEMPTS:
                    raise
                self._submit(place)
        return not self._pending

    def close(self) -> list[str | None]:
        """Gives up on the jobs that are left, and returns the answers that there are."""
        for future in self._pending:
            future.cancel()
        return self._answers

    def _submit(self, place: int) -> None:
        self._attempts[place] += 1
        self._pending[self._executor.submit(run_job, self._jobs[place])] = place
