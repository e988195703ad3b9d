import pytest

from objectives import read_series


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes as data.csv and reads it, by default from the columns t and y."""

    def read(content, time="t", column="y", **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, time, column, **options)

    return read
