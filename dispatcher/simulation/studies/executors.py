"""Where the runs of a study are computed: in processes here, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from dispatcher.errors import InputError, ServiceError, quoted

_CONNECT_S = 10


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def processes(workers: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_parent) as pool:
        try:
            yield pool
        except BrokenProcessPool:
            raise ServiceError(
                "a worker process died, perhaps for lack of memory; try fewer --workers"
            ) from None
        except BaseException:
            # Leaving the pool would wait for every run that is under way or queued.
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ServiceError(
            "--cluster needs Dask: run pip install '.[cluster]' in dispatcher's source folder"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (ValueError, TypeError):
        raise InputError(f"--cluster: {quoted(address)} is not an address such as tcp://host:8786") from None
    except OSError:
        raise ServiceError(f"--cluster: no Dask scheduler answers at {quoted(address)}") from None
    with client:
        yield client.get_executor(pure=False)
