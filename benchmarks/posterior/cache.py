"""Keeps what takes long to compute in benchmarks/.cache/posterior/. Delete that to start afresh."""

import json
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parents[1] / ".cache" / "posterior"


def cached(name, compute):
    """What `compute` gives: a dict of arrays, or of anything else that is JSON."""
    path = FOLDER / f"{name}.npz"
    if not path.exists():
        found = compute()
        arrays = {key: value for key, value in found.items() if isinstance(value, np.ndarray)}
        rest = {key: value for key, value in found.items() if key not in arrays}
        FOLDER.mkdir(parents=True, exist_ok=True)
        np.savez(path, json=json.dumps(rest), **arrays)
    with np.load(path) as stored:
        return json.loads(str(stored["json"])) | {
            key: stored[key] for key in stored if key != "json"
        }
