"""Figures of comparisons and tunings."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from msrap_jax.report.diagram import draw_series
from msrap_jax.report.nines import nines
from msrap_jax.report.plots import BLUE, ORANGE, literal, nines_axis, short
from msrap_jax.report.wording import amount, percent
from msrap_jax.result import Result
from msrap_jax.study.comparison import Comparison
from msrap_jax.study.metrics import LARGER_IS_BETTER
from msrap_jax.study.tuning import Tuning

_MOST_PANELS, _CHECKPOINTS, _SEEDS_DRAWN = 24, 20, 30


def _panels(count: int, columns: int = 3, height: float = 2.7) -> tuple[Figure, list[Any]]:
    count = min(count, _MOST_PANELS)
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(3.6 * columns, 6), height * rows + 0.5), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _of_problems(comparison: Comparison) -> str:
    return f" (the first {_MOST_PANELS} problems)" if len(comparison.problems) > _MOST_PANELS else ""


def plot_metrics(comparison: Comparison) -> Figure:
    """A box plot of each metric, over the observations that the statistical tests use."""
    figure, panels = _panels(len(LARGER_IS_BETTER))
    for axes, (metric, larger) in zip(panels, LARGER_IS_BETTER.items(), strict=True):
        axes.boxplot(
            list(comparison.observations(metric).T), tick_labels=list(map(literal, comparison.names))
        )
        axes.set_title(f"{metric} ({'more' if larger else 'less'} is better)", fontsize=10)
    figure.suptitle(f"Each metric, over {comparison.blocks}")
    return figure


def plot_convergence(comparison: Comparison) -> Figure:
    """The hypervolume of everything evaluated so far: the median over seeds, and the middle half."""
    figure, panels = _panels(len(comparison.problems))
    for axes, problem, reference, by_algorithm in zip(
        panels, comparison.problems, comparison.references, comparison.outcomes, strict=False
    ):
        for algorithm, runs in zip(comparison.algorithms, by_algorithm, strict=True):
            last = runs[0].evaluations
            steps = np.geomspace(min(getattr(algorithm.params, "population", 1), last), last, _CHECKPOINTS)
            volumes = [
                [
                    reference.hypervolume(run.improvements[run.improvements[:, 4] <= step + 0.5])
                    for step in steps
                ]
                for run in runs[:_SEEDS_DRAWN]
            ]
            low, middle, high = np.percentile(volumes, [25, 50, 75], axis=0)
            axes.plot(steps, middle)
            axes.fill_between(steps, low, high, alpha=0.2)
        axes.set(xscale="log", xlabel="evaluations")
        axes.minorticks_off()
        axes.set_title(short(problem.name, 40), fontsize=10)
    panels[0].legend(panels[0].lines, list(map(literal, comparison.names)))
    figure.suptitle("Hypervolume, as a share of the reference front's" + _of_problems(comparison))
    return figure


def plot_by_problem(comparison: Comparison) -> Figure:
    figure, panels = _panels(2, height=4)
    for axes, metric in zip(panels, ("nns", "seconds"), strict=True):
        axes.plot(comparison.means(metric), "o-")
        axes.set_xticks(
            range(len(comparison.problems)), [short(p.name) for p in comparison.problems], rotation=90
        )
        axes.set_title(f"mean {metric}", fontsize=10)
    panels[0].legend(panels[0].lines, list(map(literal, comparison.names)))
    return figure


def plot_final_fronts(comparison: Comparison) -> Figure:
    figure, panels = _panels(len(comparison.problems), columns=2, height=3)
    for axes, problem, reference, by_algorithm in zip(
        panels, comparison.problems, comparison.references, comparison.outcomes, strict=False
    ):
        axes.step(
            reference.points[:, 0],
            nines(reference.points[:, 3]),
            where="post",
            color="grey",
            label=reference.kind,
        )
        for name, runs, marker in zip(comparison.names, by_algorithm, "o+x1234", strict=False):
            axes.plot(
                runs[0].final[:, 0], nines(runs[0].final[:, 3]), marker, fillstyle="none", label=literal(name)
            )
        nines_axis(axes)
        axes.set(xlabel="cost", ylabel="availability")
        axes.set_title(short(problem.name, 40), fontsize=10)
    panels[0].legend(fontsize=8)
    figure.suptitle("The final population's front, first seed" + _of_problems(comparison))
    return figure


def plot_main_effects(tuning: Tuning) -> Figure:
    """The mean S/N ratio at each level of each factor. The best level is marked."""
    figure = Figure(figsize=(11, 2.5 * len(tuning.settings) + 0.4), layout="constrained")
    panels = figure.subplots(len(tuning.settings), 4, sharey="row", squeeze=False)
    for index, axes in enumerate(panels.flat):
        rows = tuning.effects[3 * index : 3 * index + 3]
        means = [row["signal_to_noise"] for row in rows]
        axes.plot(means, "o-", color=BLUE)
        axes.plot(np.argmax(means), max(means), "o", color=ORANGE, markersize=9)
        axes.set_xticks(range(3), [str(row["level"]) for row in rows])
        axes.set(xlabel=rows[0]["factor"], ylabel="" if index % 4 else f"{rows[0]['algorithm']}: mean S/N")
    figure.suptitle(literal(f"Main effects on {tuning.problem.name}, response {tuning.response}"))
    return figure


def plot_front_designs(result: Result) -> Figure:
    front = result.front
    figure, panels = _panels(len(front), columns=2, height=1.9)
    for row, axes in enumerate(panels):
        draw_series(axes, result.problem, front.units[row])
        availability = percent(front.availability[row], front.unavailability[row])
        axes.set_title(f"cost {amount(front.cost[row])}, availability {availability}", fontsize=10)
    return figure
