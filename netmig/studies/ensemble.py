"""Choosing where batches run: on this machine's cores or on a Dask cluster, with identical results."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from ..arrays.threads import one_thread, thread_count
from .batches import Batch, Done, Workers
from .cluster import cluster


@contextmanager
def workers(scheduler: str | None, *, tasks: int) -> Iterator[Workers]:
    """The cluster at ``scheduler``, else local threads, which the compiled kernels keep busy."""
    if scheduler is not None:
        with cluster(scheduler) as remote:
            yield remote
    elif tasks == 1 or thread_count() == 1:
        yield Workers(_Later, 0)
    else:
        pool = ThreadPoolExecutor(thread_count(), thread_name_prefix="netmig-ensemble")
        stop = threading.Event()
        try:
            yield Workers(lambda batch: pool.submit(_run_on_one_core, batch, stop), thread_count())
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _Later:
    """Runs on the calling thread, which leaves the cores to the model's own kernels."""

    batch: Batch

    def result(self) -> Done:
        return self.batch.run()


def _run_on_one_core(batch: Batch, stop: threading.Event) -> Done:
    with one_thread(stop.is_set):
        return batch.run()
