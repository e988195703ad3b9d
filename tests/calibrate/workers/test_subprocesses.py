"""A model that starts processes of its own."""

import json
import os

from calibrate.models.file import ModelFile
from calibrate.workers.pool import open_pool

MODEL = """
import concurrent.futures, dataclasses, multiprocessing

OFFSET = 0

@dataclasses.dataclass
class Part:
    value: int

def set_offset(offset):
    global OFFSET
    OFFSET = offset

def square(part):
    return Part(part.value**2 + OFFSET)

def simulate(method, seed=0):
    if method == "default":
        return multiprocessing.get_start_method()
    context = multiprocessing.get_context(method)
    if method == "forkserver":
        with concurrent.futures.ProcessPoolExecutor(1, context, set_offset, (100,)) as pool:
            part = pool.submit(square, Part(3)).result()
    else:
        with context.Pool(1, set_offset, (100,)) as pool:
            (part,) = pool.map(square, [Part(3)])
    return type(part) is Part and part.value
"""
METHODS = ["fork", "spawn", "forkserver"]


def test_from_a_script_without_a_main_guard(start, tmp_path):
    (tmp_path / "script.py").write_text(
        f"""{MODEL}
import json
from calibrate.workers.pool import open_pool

multiprocessing.set_start_method("forkserver")
with open_pool(simulate, timeout=60) as pool:
    groups = pool.run({[*METHODS, "default"]})
    print(json.dumps([o.failure or o.value for group in groups for _, o in group]))
"""
    )
    out, err = start("script.py").communicate(timeout=240)
    assert (json.loads(out), err) == ([109, 109, 109, "forkserver"], "")


def test_from_a_model_file_that_the_worker_does_not_have(run_all, tmp_path):
    (tmp_path / "parallel_parts.py").write_text(MODEL)
    (tmp_path / "my-model.py").write_text(
        f"{MODEL}\nfrom parallel_parts import Part, square, set_offset\n"
        "def set_offset(offset):\n  import parallel_parts\n  parallel_parts.OFFSET = offset"
    )
    model = ModelFile(tmp_path / "my-model.py", "simulate")
    for file in tmp_path.glob("*.py"):
        file.unlink()
    with open_pool(lambda method: model(method, 0), timeout=60) as pool:
        assert [o.failure or o.value for o in run_all(pool, METHODS)] == [109] * 3


def test_with_joblib_from_a_model_file(run_all, tmp_path):
    (tmp_path / "model.py").write_text(
        "import os, joblib\ndef pid(): return os.getpid()\n"
        "def simulate(p, seed): return joblib.Parallel(2)([joblib.delayed(pid)()]) + [pid()]"
    )
    model = ModelFile(tmp_path / "model.py", "simulate")
    with open_pool(lambda task: model({}, 0), timeout=60) as pool:
        (outcome,) = run_all(pool, [0])
    assert len({*outcome.value, os.getpid()}) == 3
