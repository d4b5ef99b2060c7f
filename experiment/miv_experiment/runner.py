"""Starting each job once, unless the store has its result."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import TypeVar

from miv.cluster import explain_loss
from miv_experiment.store import Job, Result, Store
from v3c import Error

_T = TypeVar("_T")


class JobError(Error):
    def __init__(self, job: str, cause: str) -> None:
        super().__init__(f"{job}: {cause}")
        self.job, self.cause = job, cause


async def all_of(steps: Iterable[Awaitable[_T]]) -> list[_T]:
    """Like `gather`, but a failure waits for the other steps, so that their results are kept."""
    results = []
    for outcome in await asyncio.gather(*steps, return_exceptions=True):
        if isinstance(outcome, BaseException):
            raise outcome
        results.append(outcome)
    return results


class Runner:
    """`listener` hears the label of each job that ran, and why it failed if it did."""

    def __init__(
        self, store: Store, executor: Executor, listener: Callable[[str, str | None], None]
    ) -> None:
        self._store, self._executor, self._listener = store, executor, listener
        self._jobs: dict[str, asyncio.Task[Result]] = {}
        self._hashes: dict[Path, asyncio.Task[str]] = {}
        self.started = self.finished = self.reused = 0

    async def run(self, job: Job) -> Result:
        key = job.key
        if key not in self._jobs:
            self._jobs[key] = asyncio.create_task(self._run(key, job))
        return await self._jobs[key]

    async def file_hash(self, path: Path) -> str:
        if path not in self._hashes:
            self._hashes[path] = asyncio.create_task(asyncio.to_thread(self._store.file_hash, path))
        return await self._hashes[path]

    async def _run(self, key: str, job: Job) -> Result:
        if result := self._store.load(key):
            self.reused += 1
            return result
        self.started += 1
        try:
            cause = await asyncio.wrap_future(self._executor.submit(self._store.run, key, job))
        except (Exception, asyncio.CancelledError) as error:
            if (task := asyncio.current_task()) and task.cancelling():  # Ctrl-C
                raise
            cause = explain_loss(error)
        if cause is None and (result := await self._await_files(key)) is None:
            cause = f"the result did not appear in {self._store.folder}"
        self.finished += 1
        self._listener(job.label, cause)
        if result is None:
            raise JobError(job.label, str(cause))
        return result

    async def _await_files(self, key: str) -> Result | None:
        """A network file system may show another machine's files up to a minute late."""
        for exponent in range(-3, 6):
            if result := self._store.load(key):
                return result
            await asyncio.sleep(2.0**exponent)
        return self._store.load(key)
