"""What `--out DIR` holds."""

from typing import TYPE_CHECKING, Any

from msrap_jax.io.files import PathLike, writable_folder, write_bytes
from msrap_jax.io.output.results import save_result, write_front_csv
from msrap_jax.report.html import result_page, study_page
from msrap_jax.report.plots import plot_front, png_bytes
from msrap_jax.result import Result

if TYPE_CHECKING:
    from msrap_jax.report.studies import Study


def write_report(found: "Result | Study", out: PathLike) -> None:
    """Write the files that `--out` does, for a result, a comparison, a tuning or a reproduction."""
    folder = writable_folder(out)
    if isinstance(found, Result):
        save_result(found, folder / "result.json")
        write_front_csv(found.problem, found.front, folder / "front.csv")
        write_bytes(folder / "front.png", png_bytes(plot_front(found)))
        write_bytes(folder / "report.html", result_page(found))
        return
    from msrap_jax.report.studies import as_table, exhibits, study_title
    from msrap_jax.study.folder import write_rows

    sections: list[Any] = []
    for exhibit in exhibits(found):
        if exhibit.draw:
            sections.append((exhibit.title, png_bytes(exhibit.draw())))
            write_bytes(folder / f"{exhibit.file}.png", sections[-1][1])
        elif exhibit.rows:
            sections.append((exhibit.title, as_table(exhibit.rows)))
            if exhibit.file:
                write_rows(folder / f"{exhibit.file}.csv", exhibit.rows)
    write_bytes(folder / "report.html", study_page(study_title(found), sections))
