"""Arrays as workers send them and the store keeps them: little-endian float64, row by row."""

import numpy as np


def pack(values: np.ndarray) -> bytes:
    """An array as bytes."""
    return values.astype("<f8", copy=False).tobytes()


def pack_rows(values: np.ndarray) -> list[bytes]:
    """Each row of a table as bytes."""
    return np.frombuffer(pack(values), dtype=f"V{8 * values.shape[1]}").tolist()


def unpack(blob: bytes, *shape: int) -> np.ndarray:
    """The inverse of `pack`, flat unless a shape is given."""
    return np.frombuffer(blob, dtype="<f8").reshape(shape or -1)


def as_rows(blobs: list[bytes]) -> np.ndarray:
    """Equally long vectors as the rows of a writable array."""
    return np.frombuffer(bytearray().join(blobs), dtype="<f8").reshape(len(blobs), -1)
