"""What `--out DIR` holds."""

from typing import TYPE_CHECKING

from msrap_jax.io.files import PathLike, writable_folder
from msrap_jax.io.results import save_result, write_front_csv
from msrap_jax.report.plots import plot_front, save_figure
from msrap_jax.result import Result

if TYPE_CHECKING:
    from msrap_jax.report.studies import Study


def write_report(found: "Result | Study", out: PathLike) -> None:
    """Write the files that `--out` does, for a result, a comparison, a tuning or a reproduction."""
    folder = writable_folder(out)
    if isinstance(found, Result):
        save_result(found, folder / "result.json")
        write_front_csv(found.problem, found.front, folder / "front.csv")
        save_figure(plot_front(found), folder / "front.png")
        return
    from msrap_jax.report.studies import exhibits
    from msrap_jax.study.folder import write_rows

    for exhibit in exhibits(found):
        if exhibit.draw:
            save_figure(exhibit.draw(), folder / f"{exhibit.file}.png")
        elif exhibit.file and exhibit.rows:
            write_rows(folder / f"{exhibit.file}.csv", exhibit.rows)
