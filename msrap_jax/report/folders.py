"""What `--out DIR` holds."""

from pathlib import Path

from msrap_jax.io.results import save_result, write_front_csv
from msrap_jax.report.plots import plot_front, save_figure
from msrap_jax.result import Result


def write_result_folder(result: Result, folder: Path) -> None:
    save_result(result, folder / "result.json")
    write_front_csv(result.problem, result.front, folder / "front.csv")
    save_figure(plot_front(result), folder / "front.png")
