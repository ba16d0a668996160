"""What a first solve has to wait for."""

import subprocess
import sys
from pathlib import Path

PROGRAM = """
import sys, spclib
case = spclib.load_case(sys.argv[1])
spclib.solve(case.during(case.times[:2]), "bilateral", solver="highs", progress=False)
print(*sys.modules)
"""


def test_a_solve_by_planes_loads_none_of_the_slow_libraries():
    command = [sys.executable, "-c", PROGRAM, str(Path(__file__).parents[2] / "data/example")]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "highspy" in loaded
    assert not loaded & {"cvxpy", "matplotlib", "networkx", "numba", "scipy.optimize", "xarray"}
