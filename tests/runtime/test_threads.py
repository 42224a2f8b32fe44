import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from scsakit.runtime.threads import Runner


def blas_threads():
    np.ones((2, 2)) @ np.ones((2, 2))
    return [
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    ]


def test_results_come_in_order_from_several_threads():
    together = threading.Barrier(2, timeout=30)
    results = Runner(2).map(lambda item: (together.wait(), item)[1], range(20))
    assert list(results) == list(range(20))


def test_an_error_stops_the_tasks_that_wait():
    started = []

    def task(item):
        started.append(item)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Runner(2).run(task, range(1000))
    assert len(started) < 20


def test_blas_has_one_thread_inside_and_its_own_again_after():
    before = blas_threads()
    inside = list(
        Runner(2).map(lambda _: list(Runner(2).map(lambda _: blas_threads(), "ab")), "ab")
    )
    assert set(np.ravel(inside)) <= {1}
    assert blas_threads() == before
