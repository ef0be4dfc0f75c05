"""What a study has to show: titled tables and figures, for the terminal, the folder and the report."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from msrap_jax.report import study_plots
from msrap_jax.report.wording import Table, counted
from msrap_jax.study.comparison import Comparison, Rows
from msrap_jax.study.metrics import LARGER_IS_BETTER
from msrap_jax.study.paper import Reproduction
from msrap_jax.study.tuning import Tuning

Study = Comparison | Tuning | Reproduction


class Exhibit(NamedTuple):
    title: str
    rows: Rows | None = None
    draw: Callable[[], Any] | None = None
    file: str = ""
    """Its name in the study's folder, without the ending. Empty if it needs no file."""
    headline: bool = False
    """Whether the terminal shows it too."""


def as_table(rows: Rows) -> Table:
    def shown(cell: Any) -> str:
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if isinstance(cell, float):
            return "-" if cell != cell else f"{cell:,.0f}" if abs(cell) >= 10_000 else f"{cell:.4g}"
        return str(cell)

    text = [index for index, cell in enumerate(rows[0].values()) if isinstance(cell, str)]
    return Table(list(rows[0]), [[shown(cell) for cell in row.values()] for row in rows], text)


def study_title(study: Study) -> str:
    if isinstance(study, Tuning):
        return f"Tuning on {study.problem.name} by {study.response}, measured against the {study.reference}"
    if isinstance(study, Comparison):
        against = " or the ".join(dict.fromkeys(reference.kind for reference in study.references))
        size = f"{counted(len(study.problems), 'problem')}, {counted(len(study.seeds), 'seed')}"
        return f"{', '.join(study.names)}: {size}, measured against the {against}"
    return "The study of Alikar et al. 2016, run again" + (
        " (quick: too small to conclude from)" if study.quick else ""
    )


def exhibits(study: Study) -> list[Exhibit]:
    made = (
        _tuning(study)
        if isinstance(study, Tuning)
        else _comparison(study)
        if isinstance(study, Comparison)
        else _paper(study)
    )
    return [exhibit for exhibit in made if exhibit.rows or exhibit.draw]


def _overall(comparison: Comparison) -> Rows:
    means = {
        metric: np.ma.masked_invalid(comparison.means(metric)).mean(axis=0).filled(np.nan).tolist()
        for metric in ("evaluations", *LARGER_IS_BETTER)
    }
    return [
        {"algorithm": name} | {m: values[a] for m, values in means.items()}
        for a, name in enumerate(comparison.names)
    ]


def _verdicts(comparison: Comparison) -> Rows:
    def wins(metric: str) -> str:
        pairs = [row for row in comparison.pairwise if row["metric"] == metric and row["better"]]
        beaten = [row["second" if row["better"] == row["first"] else "first"] for row in pairs]
        return (
            ", ".join(f"{row['better']} beats {other}" for row, other in zip(pairs, beaten, strict=True))
            or "none"
        )

    return [
        {"metric": one["metric"], "ANOVA F": one["f"], "ANOVA p": one["p"], "Friedman p": other["p"]}
        | {"significant pairs (Wilcoxon, Holm)": wins(one["metric"])}
        for one, other in zip(comparison.anova, comparison.friedman, strict=True)
    ]


def _comparison(study: Comparison) -> Iterator[Exhibit]:
    yield Exhibit("Means over all problems and seeds", _overall(study), headline=True)
    yield Exhibit(f"Tests at 95%, over {study.blocks}", _verdicts(study), headline=True)
    yield Exhibit("Box plots", draw=lambda: study_plots.plot_metrics(study), file="box-plots")
    yield Exhibit("Convergence", draw=lambda: study_plots.plot_convergence(study), file="convergence")
    if len(study.problems) > 1:
        yield Exhibit("By problem", draw=lambda: study_plots.plot_by_problem(study), file="by-problem")
        yield Exhibit("Means by problem", study.summary)


def _best_levels(study: Tuning) -> Rows:
    return [
        {"algorithm": name, "best levels": ", ".join(f"{key} {value}" for key, value in values.items())}
        for name, values in study.settings.items()
    ]


def _tuning(study: Tuning) -> Iterator[Exhibit]:
    yield Exhibit("Best levels", _best_levels(study), headline=True)
    yield Exhibit("Confirmation on new seeds", study.confirmation, headline=True)
    yield Exhibit("Main effects", draw=lambda: study_plots.plot_main_effects(study), file="main-effects")
    yield Exhibit("Trials", study.trials)


def _by_problem(study: Comparison, metrics: tuple[str, ...]) -> Rows:
    """The paper's layout: a row for each problem, then the mean and the standard deviation."""
    means = np.ma.masked_invalid(np.concatenate([study.means(metric) for metric in metrics], axis=1))
    table = np.ma.vstack([means, means.mean(axis=0), means.std(axis=0, ddof=1)]).filled(np.nan)
    header = [f"{metric} {name}" for metric in metrics for name in study.names]
    labels = [*(problem.name for problem in study.problems), "mean", "standard deviation"]
    return [
        {"problem": label} | dict(zip(header, row, strict=True))
        for label, row in zip(labels, table.tolist(), strict=True)
    ]


def _final_points(study: Comparison, problem: int) -> Rows:
    reference = study.references[problem]
    return [
        {"algorithm": name, "cost": float(point[0]), "availability %": float(100 * point[2])}
        | {"on the true front": reference.count_on(point[None]) == 1}
        for name, runs in zip(study.names, study.outcomes[problem], strict=True)
        for point in runs[0].final
    ]


def _paper(study: Reproduction) -> Iterator[Exhibit]:
    """Numbered as in the paper."""
    tuning, random, benchmark, plots = study.tuning, study.random, study.benchmark, study_plots

    def table(number: int, title: str, rows: Rows, headline: bool = False) -> Exhibit:
        return Exhibit(f"Table {number}: {title}", rows, file=f"table-{number:02}", headline=headline)

    def figure(number: int, title: str, draw: Callable[[], Any]) -> Exhibit:
        return Exhibit(f"Figure {number}: {title}", draw=draw, file=f"figure-{number}")

    yield table(6, "the best levels", _best_levels(tuning), headline=True)
    yield Exhibit("Confirmation on new seeds", tuning.confirmation)
    yield figure(11, "mean S/N ratios", lambda: plots.plot_main_effects(tuning))
    yield Exhibit("Random problems: means", _overall(random), headline=True)
    yield table(7, "metrics on the random problems", _by_problem(random, ("nns", "er", "mid", "dm")))
    yield table(8, "seconds a run", _by_problem(random, ("seconds",)))
    yield figure(12, "NNS and time by problem", lambda: plots.plot_by_problem(random))
    yield table(9, f"tests at 95%, over {random.blocks}", _verdicts(random), headline=True)
    yield figure(13, "box plots", lambda: plots.plot_metrics(random))
    yield Exhibit("Benchmark: means", _overall(benchmark), headline=True)
    yield table(10, "metrics on the benchmark", _by_problem(benchmark, ("nns", "er", "mid", "dm")))
    yield figure(14, "the benchmark's fronts", lambda: plots.plot_final_fronts(benchmark))
    for number, problem in ((11, 0), (12, 1), (13, 3), (14, 5)):
        yield table(
            number, f"final fronts at {benchmark.problems[problem].name}", _final_points(benchmark, problem)
        )
    title = f"Table 15: MOHS's designs at {study.diagrammed.problem.name}"
    yield Exhibit(title, draw=lambda: plots.plot_front_designs(study.diagrammed), file="table-15")
