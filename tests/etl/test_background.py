"""The thread that works behind its caller."""

import threading
from functools import partial

import pytest

from emicat.etl.background import Background


def test_jobs_run_in_order_and_never_hold_more_than_their_room():
    sizes, done, held = [3, 4, 3, 9, 1, 25, 2], [], []

    def job(number):
        threading.Event().wait(0.005)
        done.append(number)
        return -number

    with Background(10) as behind:
        results = []
        for number, size in enumerate(sizes):
            results.append(behind.start(partial(job, number), size))
            held.append(sum(sizes[len(done) : number + 1]))
    assert done == list(range(7)) and [result.result() for result in results] == [0, -1, -2, -3, -4, -5, -6]
    assert all(bytes <= max(10, size) for bytes, size in zip(held, sizes, strict=True))


@pytest.mark.parametrize("more_jobs", [0, 2])
def test_a_jobs_error_reaches_the_caller_and_stops_it(more_jobs):
    done = []
    with pytest.raises(ZeroDivisionError), Background(1) as behind:
        behind.start(lambda: 1 / 0, 1)
        for _ in range(more_jobs):
            behind.start(partial(done.append, 1), 1)
    assert done == []


def test_after_an_interrupt_the_waiting_jobs_are_dropped():
    began, dropped, threads = threading.Event(), threading.Event(), threading.active_count()
    with pytest.raises(KeyboardInterrupt), Background(1) as behind:
        running = behind.start(lambda: (began.set(), dropped.wait(60)))
        waiting = behind.start(lambda: None)
        waiting.add_done_callback(lambda _: dropped.set())
        began.wait()
        raise KeyboardInterrupt
    assert running.done() and waiting.cancelled() and threading.active_count() == threads
