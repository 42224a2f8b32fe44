"""Where Dask arrays are computed, on local threads or a cluster, and how far they have got."""

import importlib.util
import itertools
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from scsakit.io.errors import Refusal, import_extra
from scsakit.io.streaming import CHUNK_SAMPLES, is_lazy

_CONNECT_SECONDS = 10


@contextmanager
def computing_on(scheduler: str | None, workers: int | None) -> Iterator[None]:
    if scheduler is None and workers is not None and importlib.util.find_spec("dask"):
        import dask

        with dask.config.set(num_workers=workers):
            yield
    elif scheduler is None:
        yield
    else:
        with _connect(scheduler):
            yield


def in_chunks(array: Any) -> Any:
    import dask.array

    side = round(CHUNK_SAMPLES ** (1 / max(1, sum(size > 4 for size in array.shape))))
    return dask.array.from_array(array, chunks=side, name=False)


@contextmanager
def reporting_chunks(array: Any, progress: Callable[[float], None]) -> Iterator[Any]:
    """The same array. If it is lazy, each chunk tells `progress` when it has been computed."""
    if not is_lazy(array):
        yield array
        return
    done = itertools.count(1)
    topic = f"scsakit-{uuid.uuid4().hex}"

    def count(_: Any) -> None:
        progress(min(1.0, next(done) / array.npartitions))

    def count_here(chunk: Any) -> Any:
        count(chunk)
        return chunk

    client = _client()
    if client is None:
        yield array.map_blocks(count_here, meta=array._meta, name=topic)
        return
    client.subscribe_topic(topic, count)
    yield array.map_blocks(_tell_client, topic, meta=array._meta)
    client.unsubscribe_topic(topic)


def _tell_client(chunk: Any, topic: str) -> Any:
    from distributed import get_worker

    get_worker().log_event(topic, None)
    return chunk


def _client() -> Any:
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None


def _connect(address: str) -> Any:
    try:
        client = import_extra("distributed", "dask").Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, Refusal) as error:
        raise Refusal(f"--scheduler {address}: {error}") from None
    if not client.nthreads():
        warnings.warn("the cluster has no workers yet; waiting for one", stacklevel=2)
    return client
