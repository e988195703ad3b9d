from calibrate.workers.backlog import Backlog, ChunkSizer
from calibrate.workers.outcome import Outcome


def chunks(n_tasks, task_seconds, sizer):
    backlog = Backlog(n_tasks, sizer)
    sizes = []
    while backlog:
        sizes.append(len(backlog.take(n_workers=2)))
        sizer.observe([Outcome(None, None, task_seconds)] * sizes[-1])
    return sizes


def test_slow_tasks_go_one_at_a_time():
    assert chunks(10, 0.02, ChunkSizer(0.02)) == [1] * 10


def test_chunks_of_fast_tasks_grow_by_steps_and_shrink_at_the_end():
    sizes = chunks(1000, 2**-13, ChunkSizer(2**-6))
    assert sizes[:5] == [1, 8, 64, 128, 128]
    assert sizes[-4:] == [40, 20, 12, 7]


def test_a_small_batch_of_instant_tasks_is_one_message():
    sizer = ChunkSizer(0.02)
    chunks(10_000, 0.0, sizer)
    assert chunks(100, 0.0, sizer) == [100]


def test_a_killed_task_gets_one_more_chance_alone():
    backlog = Backlog(3, ChunkSizer(0.02))
    (index,) = backlog.take(1)
    assert backlog.retry_once(index)
    assert backlog.take(1) == [index]
    assert not backlog.retry_once(index)
    assert len(backlog) == 2
