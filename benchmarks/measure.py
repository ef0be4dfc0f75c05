"""Timing that is fair on a busy machine, and the rows that it yields."""

import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax

import msrap_jax as mj

CASES = Path(__file__).parent.parent / "tests" / "data" / "cases"

# Both XLA's and numba's threads spin for a moment after their work, which would slow the next in turn.
_SETTLE_SECONDS = 0.05


class Row(NamedTuple):
    work: str
    ours: str
    peer: str = ""
    theirs: str = ""
    ratio: str = ""
    note: str = ""


def source(name: str) -> str:
    path = CASES / f"{name}.toml"
    return str(path) if path.exists() else name


def load(name: str) -> mj.Problem:
    return mj.load(source(name))


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - started


def in_turns(rounds: int, *works: Callable[[], Any], burst: int = 1) -> list[list[float]]:
    """Time each piece of work once a round, so that a slow spell hits all sides alike.

    Work of milliseconds needs a `burst` of calls, of which the median counts.
    """
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, taken in zip(works, times, strict=True):
            time.sleep(_SETTLE_SECONDS)
            taken.append(statistics.median(seconds(work) for _ in range(burst)))
    return times


def duration(times: Sequence[float] | float) -> str:
    middle = times if isinstance(times, float) else statistics.median(times)
    return f"{middle * 1000:.3g} ms" if middle < 0.9995 else f"{middle:.3g} s"


def ratio(above: Sequence[float], below: Sequence[float]) -> str:
    """The median of the rounds' ratios, with the lowest and the highest."""
    ratios = [a / b for a, b in zip(above, below, strict=True)]
    return f"{statistics.median(ratios):.3g}× ({min(ratios):.3g}–{max(ratios):.3g})"


def versus(work: str, ours: Sequence[float], peer: str, theirs: Sequence[float], note: str = "") -> Row:
    return Row(work, duration(ours), peer, duration(theirs), ratio(theirs, ours), note)


def require(holds: Any, what: str) -> None:
    if not holds:
        raise SystemExit(f"The benchmark is void: {what}.")
