"""Dask, which is an extra: a local cluster, or a scheduler whose workers share our files."""

from __future__ import annotations

import importlib.util
import logging
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

from v3c import Error, UsageError, __version__
from v3c.support.machine import core_count
from v3c.support.progress import notify

if TYPE_CHECKING:
    from miv.encoder import Plan

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10


def need_extra(purpose: str, *modules: str) -> None:
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise UsageError(
                f"{purpose} needs {module}; in a clone of the toolkit, run: "
                'pip install -e ".[experiment]"'
            )


@dataclass(frozen=True)
class Cluster:
    executor: Executor
    slots: int
    """How many jobs could run at once when we connected."""

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        """Results in order. Only so many jobs run ahead, since finished ones wait in memory."""
        from distributed import KilledWorker

        running: deque[Future[_Result]] = deque()
        try:
            for item in items:
                running.append(self.executor.submit(function, item))
                if len(running) > 2 * self.slots:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except (CancelledError, KilledWorker) as error:
            raise Error(explain_loss(error)) from None


def explain_loss(error: BaseException) -> str:
    if type(error).__name__ == "KilledWorker":
        return "the job ended every worker that tried it; they may be out of memory"
    return f"the cluster lost the job ({type(error).__name__}: {error})".replace(": )", ")")


@contextmanager
def connect(
    scheduler: str | None, shared: Iterable[os.PathLike[str]], workers: int | None = None
) -> Iterator[Cluster]:
    """The cluster at `scheduler`, or a local one. Workers must see the `shared` paths."""
    need_extra("running jobs on Dask", "distributed")
    import dask.config
    from distributed import Client

    connect_to: Callable[..., Any] = Client
    with ExitStack() as stack:
        # Lost workers and jobs are reported in our own words. The setting reaches new workers.
        stack.enter_context(dask.config.set({"logging.distributed": "critical"}))
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        target = scheduler or stack.enter_context(_local_cluster(workers or core_count()))
        try:
            client = connect_to(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise UsageError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        stack.enter_context(client)
        if not scheduler:
            client.run(_outlive_ctrl_c)
        if not client.nthreads():
            notify(f"Waiting for a worker; start one with: dask worker {scheduler}")
            client.wait_for_workers(1)
        _check_workers(client, [os.path.abspath(path) for path in shared])
        yield Cluster(client.get_executor(pure=False), sum(client.nthreads().values()))


def for_workers(plan: Plan) -> Plan:
    """Checked, and with an absolute path, since workers have their own current folder."""
    plan.check_files()
    return replace(plan, sequence=replace(plan.sequence, path=plan.sequence.path.absolute()))


def _local_cluster(workers: int) -> Any:
    """Workers start with Ctrl-C ignored, or each would print a traceback for it."""
    from distributed import LocalCluster

    start: Callable[..., Any] = LocalCluster
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(
                signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN)
            )
        return start(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            memory_limit=None,  # Dask would pause a worker in the middle of a large job.
            silence_logs=logging.CRITICAL,
        )


def _outlive_ctrl_c() -> None:
    """Unlike an ignored signal, a handler is not inherited, so external coders still stop."""
    signal.signal(signal.SIGINT, lambda *_: None)


def _check_workers(client: Any, paths: list[str]) -> None:
    def look() -> tuple[str | None, list[str]]:  # Nested, so that it is sent whole.
        try:
            from v3c import __version__ as version
        except ImportError:
            return None, []
        return version, [path for path in paths if not os.path.exists(path)]

    for address, found in client.run(look, on_error="ignore").items():
        version, missing = found
        if version != __version__:
            raise UsageError(
                f"the worker {address} needs version {__version__} of the toolkit, and has "
                f"{version or 'none'}"
            )
        if missing:
            raise UsageError(
                f"the worker {address} cannot see {missing[0]}; workers need the same files under "
                "the same paths"
            )
