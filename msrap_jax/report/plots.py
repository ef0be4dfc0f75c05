"""Matplotlib figures. They are made without pyplot, so they need no screen and change no settings."""

import io
import math
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from msrap_jax.problem.faults import brief, fault
from msrap_jax.report.nines import nines, nines_label, nines_ticks
from msrap_jax.report.tables import cost_label, headline, informative
from msrap_jax.report.wording import printable
from msrap_jax.result import Result

BLUE, ORANGE = "#1f6fb2", "#d9730d"


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return printable(text).replace("$", r"\$")


def short(name: str, letters: int = 18) -> str:
    return literal(name if len(name) <= letters else name[: letters - 1] + "…")


def nines_axis(axes: Axes) -> None:
    """Label the vertical axis, which is in nines, with availabilities."""
    axes.set_yticks(nines_ticks(*axes.get_ylim()))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: nines_label(value)))
    axes.set_ylabel("availability (scale of nines)")
    axes.grid(alpha=0.3)


def plot_front(result: Result) -> Figure:
    """Availability against cost, on a scale of nines."""
    if not isinstance(result, Result):
        raise fault(f"plot_front takes the whole Result, not {brief(result)}")
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    axes = figure.add_subplot()
    front = result.front
    height = nines(front.unavailability)
    size = 22 if len(front) < 200 else 22 / math.log2(len(front) / 50)
    if "weight" in result.objectives:
        figure.colorbar(axes.scatter(front.cost, height, size, c=front.weight), label="weight")
    else:
        axes.step(front.cost, height, where="post", color=BLUE, linewidth=0.8)
        axes.scatter(front.cost, height, size, color=BLUE, zorder=3)
    has_bound = not result.proven and informative(front).any() and "weight" not in result.objectives
    if has_bound and front.unavailability_bound is not None:
        top = axes.get_ylim()[1]
        bound = np.minimum(-np.log10(np.maximum(front.unavailability_bound, 1e-300)), top + 0.5)
        axes.plot(front.cost, bound, "--", color=ORANGE, label="the most that this cost can buy")
    if (least := result.least_total_cost) is not None:
        axes.scatter(
            front.cost[least], height[least], 200, ORANGE, marker="*", label="least total cost", zorder=4
        )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left")
    axes.xaxis.set_major_locator(MaxNLocator(7))
    axes.set_xlabel(literal(cost_label(result.problem)))
    axes.set_title(literal(headline(result)), fontsize=10)
    nines_axis(axes)
    return figure


def png_bytes(figure: Figure) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes; the other files still carry it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(image, format="png", dpi=130)
    return image.getvalue()
