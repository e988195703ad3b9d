from calibrate.workers.backlog import Backlog, Pace
from calibrate.workers.outcome import Outcome


def chunks(n_tasks, task_seconds, pace):
    backlog = Backlog(n_tasks, pace)
    sizes = []
    while backlog:
        sizes.append(len(backlog.take(n_workers=2)))
        pace.observe([Outcome(None, None, task_seconds)] * sizes[-1])
    return sizes


def test_slow_tasks_go_one_at_a_time():
    assert chunks(10, 0.02, Pace(0.02)) == [1] * 10


def test_chunks_of_fast_tasks_grow_by_steps_and_shrink_at_the_end():
    sizes = chunks(1000, 2**-13, Pace(2**-6))
    assert sizes[:5] == [1, 8, 64, 128, 128]
    assert sizes[-4:] == [40, 20, 12, 7]


def test_a_small_batch_of_instant_tasks_is_one_message():
    pace = Pace(0.02)
    chunks(10_000, 0.0, pace)
    assert chunks(100, 0.0, pace) == [100]


def test_a_killed_task_gets_one_more_chance_alone():
    backlog = Backlog(3, Pace(0.02))
    (index,) = backlog.take(1)
    assert backlog.give_second_chance(index)
    assert backlog.take(1) == [index]
    assert not backlog.give_second_chance(index)
    assert len(backlog) == 2
