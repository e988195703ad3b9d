"""The models of the pinned folders. Each notes its calls in the file that CALLS_LOG names."""

import math
import os
import random
import signal
import time
from pathlib import Path


def _note(kind, params, seed):
    log = Path(os.environ["CALLS_LOG"])
    with log.open("a") as file:
        file.write(f"{kind} {params['x']!r} {params['y']!r} {seed}\n")
    if "KILL_AT_CALL" in os.environ:
        time.sleep(0.02)  # slow enough that a part of a batch is stored
        if len(log.read_text().splitlines()) == int(os.environ["KILL_AT_CALL"]):
            os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(float(os.environ.get("SECONDS_A_CALL", 0)))


def _bowl(params):
    return (params["x"] - 1) ** 2 + 3 * (params["y"] + 0.5) ** 2


def _noise(seed):
    return random.Random(seed).random() - 0.5


def noisy(params, seed):
    _note(0, params, seed)
    return math.nan if params["x"] < -1.5 else _bowl(params) + _noise(seed)


def exact(params, seed):
    _note(0, params, seed)
    return _bowl(params)


def twin(params, seed):
    _note(1, params, seed)
    return 1.1 * _bowl(params) + 0.2 * params["x"] + _noise(seed + 1)


def curves(params, seed):
    _note(int(params.get("coarse", False)), params, seed)
    days = range(15)
    speed = params["x"] * params["lanes"] * {"slow": 1, "fast": 1.5}[params["pace"]]
    return {
        "time": list(days),
        "total": [speed * day * (1 + 0.1 * _noise(seed)) for day in days],
        "level": [5 + params["y"] * day for day in days],
        "weekly": [params["y"] + 3 for _ in days],
        "peak": 10 * params["y"] + _noise(seed),
    }
