"""The 384 network cases of Feng et al. (2025), which are not part of this repository.

Run it as `python -m benchmarks.feng PATH/feng-2025.jsonl`.
"""

import json
import sys
import time
from pathlib import Path

import msrap_jax as mj
from benchmarks.measure import Row, duration, require
from msrap_jax.problem.tree import from_tree


def run(path: Path) -> Row:
    cases, times = [json.loads(line) for line in path.read_text().splitlines()], []
    for case in cases:
        started = time.perf_counter()
        result = mj.solve(from_tree(case["problem"]), best=True)
        times.append(time.perf_counter() - started)
        error = abs(result.front.availability[0] - case["best"])
        require(
            result.proven and error <= 1e-10, f"{result.problem.name} is not proven, or is off by {error:.1e}"
        )
    published = f"{sum(case['published_seconds'] for case in cases) / 3600:.0f} h"
    work = f"prove all {len(cases)} optima, building included"
    return Row(
        work,
        duration(sum(times)),
        "as published, on other hardware",
        published,
        note=f"slowest {duration(max(times))}",
    )


if __name__ == "__main__":
    require(len(sys.argv) == 2, "give the path of feng-2025.jsonl")
    print(f"| {' | '.join(run(Path(sys.argv[1])))} |")
