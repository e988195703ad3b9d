"""Draws the README's picture from its example. Run: python -m benchmarks.front_page"""

import contextlib
import re
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    names = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec(example[1], names)
    figure = names["ahead"].figures()["infected as observed"]
    figure.axes[0].set_ylabel("boys in bed")
    figure.savefig(ROOT / "docs" / "images" / "boarding-school.png", dpi=110)
