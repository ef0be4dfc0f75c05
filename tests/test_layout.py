import re

import msrap_jax as mj
from tests.support import ROOT

ROWS = [
    "problem",
    "native",
    "kernel",
    "pareto",
    "search exact analysis",
    "result",
    "solve",
    "improvement",
    "io cases",
    "study",
    "report",
    "cli",
]
ROW_OF = {part: number for number, row in enumerate(ROWS) for part in row.split()}


def test_a_folder_imports_only_from_the_rows_above_it():
    for path in (ROOT / "msrap_jax").rglob("*.py"):
        own = path.relative_to(ROOT / "msrap_jax").parts[0].removesuffix(".py")
        for used in re.findall(r"from msrap_jax\.(\w+)", path.read_text()) if own in ROW_OF else ():
            assert used == own or ROW_OF[used] < ROW_OF[own], (path, used)
        assert own != "problem" or not re.search(r"(import|from) jax", path.read_text())


def test_every_public_name_loads():
    assert all(getattr(mj, name) for name in mj.__all__)
    assert callable(mj.solve)
    assert callable(mj.evaluate)
