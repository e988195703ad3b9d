import os
import signal

import pytest

from calibrate.workers.process_tree import has_process_groups

PARENT = """
import re, subprocess, sys
from calibrate.models.command import Command
from calibrate.workers.pool import open_pool

how, *argv = sys.argv[1:]

def work(task):
    if how == "stuck worker":
        subprocess.Popen(argv)
        re.match("(a*)*b", "a" * 99)
    Command(argv)({}, 0)

try:
    with open_pool(work, isolate=how != "program in the parent") as pool:
        list(pool.run([0]))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize(
    ("how", "system"),
    [(how, "posix") for how in ("stuck worker", "program in a worker", "program in the parent")]
    + [(how, "portable") for how in ("program in a worker", "program in the parent")],
    indirect=["system"],
)
@pytest.mark.parametrize(("sent", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_nothing_outlives_the_parent(
    how, system, sent, status, start, hanging_program, log, wait_until, wait_for_end, scratch
):
    parent = start("-c", PARENT, how, *hanging_program)
    wait_until(lambda: len(log.read()) == 4)
    descendants = [child.pid for child in parent.children(recursive=True)]
    os.killpg(parent.pid, sent)
    assert parent.communicate(timeout=60) == ("", "")
    assert parent.returncode == status
    wait_for_end(descendants + log.read())
    assert not list(scratch.iterdir())


def test_ctrl_c_is_quiet_while_a_worker_is_starting(start, hanging_program, wait_until, tmp_path):
    if not has_process_groups():
        pytest.skip("only POSIX can hold Ctrl-C back from a new process")
    (tmp_path / "sitecustomize.py").write_text(
        "import sys, time\n"
        "if '--process-name' in sys.orig_argv:\n"
        "    open('starting', 'w').close()\n"
        "    time.sleep(600)\n"
    )
    prelude = "import os; os.environ['PYTHONPATH'] += os.pathsep + os.getcwd()"
    parent = start("-c", prelude + PARENT, "stuck worker", *hanging_program)
    wait_until((tmp_path / "starting").exists)
    os.killpg(parent.pid, signal.SIGINT)
    assert parent.communicate(timeout=60) == ("", "")
    assert parent.returncode == 130
