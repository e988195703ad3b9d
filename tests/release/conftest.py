import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def pinned():
    """What the release gave, by the name of its file."""
    files = (Path(__file__).parent / "pinned").glob("*.json")
    return {path.stem: json.loads(path.read_text()) for path in files}
