"""Draws the README's picture. Run: python -m benchmarks.front_page"""

from pathlib import Path

from calibrate.config.file import read_study
from calibrate.kinds.fit.config import plan_study
from calibrate.kinds.fit.run import run_study
from calibrate.runtime.execution import Execution

if __name__ == "__main__":
    plan, _ = plan_study(read_study("boarding-school"))
    figure = run_study(plan, Execution()).figures()["fit of infected"]
    figure.axes[0].set_ylabel("boys in bed")
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "boarding-school.png", dpi=110)
