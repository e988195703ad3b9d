"""The time from an empty environment to a first result. Needs Linux or macOS.

python -m benchmarks.first_result [CHECKOUT ...]
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import simulators

WARM_UP = "import simulators; simulators.get({!r}).warm_up()"


def timed(what: str, command: list[str], folder: Path) -> None:
    def cpu_seconds() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    # Matplotlib's list of fonts is a part of the first run too.
    variables = os.environ | {"MPLCONFIGDIR": str(folder / "matplotlib")}
    cpu, clock = cpu_seconds(), time.monotonic()
    subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
    print(f"  {what}: {cpu_seconds() - cpu:.1f} s of CPU, {time.monotonic() - clock:.1f} s in all")


def measure(checkout: Path, folder: Path) -> None:
    python, calibrate = (str(folder / "venv" / "bin" / name) for name in ("python", "calibrate"))
    timed("make an environment", [sys.executable, "-m", "venv", "venv"], folder)
    timed("pip install", [python, "-m", "pip", "install", str(checkout)], folder)
    for run in ("first", "second"):
        fit = [calibrate, "run", "boarding-school-ode", "--jobs", "1", "--out", run]
        timed(f"the {run} fit, with its report", fit, folder)
    for name in simulators.names():
        for cache in list(folder.glob("venv/**/simulators/**/*.nbc")):
            cache.unlink()
        timed(f"import and compile {name}", [python, "-c", WARM_UP.format(name)], folder)


if __name__ == "__main__":
    for checkout in sys.argv[1:] or [Path(__file__).parents[1]]:
        print(checkout)
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(checkout).resolve(), Path(scratch))
