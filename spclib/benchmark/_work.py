"""One piece of work, timed by whichever spclib is on the path: `python _work.py NAME FOLDER`.

It uses only what release 5b29905 has, and prints the processor time and the cost.
"""

import sys
import time
from pathlib import Path
from typing import Any

from spclib.run.chain import solve
from spclib.sources.load import load_case

SHARING = ("unilateral", "bilateral")


def main(name: str, folder: Path) -> None:
    """`folder` has that release's example, and its Nordic case."""
    options: dict[str, Any] = {"solver": "highs", "progress": False}
    jobs: list[tuple[Any, str, int | None]]
    if name == "first solve":
        case = load_case(folder / "data/example")
        jobs = [(case.during(case.times[:3]), "bilateral", None)]
    elif name == "Nordic day":
        options |= {"procurement": "hourly", "lcc_hold_h": 1}
        jobs = [(load_case(folder / "nordic"), "bilateral", None)]
    else:
        grid, days = {"2-area days": ("two_area", 4), "3-area days": ("three_area", 2)}[name]
        jobs = [(load_case(grid), scenario, days) for scenario in SHARING]
    began = time.process_time()
    cost = sum(solve(*job, **options).total_cost for job in jobs)
    print(time.process_time() - began, cost)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
