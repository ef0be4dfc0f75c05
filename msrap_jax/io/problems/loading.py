"""Problem files and the bundled cases."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from msrap_jax.io.cells.documents import parse_json, parse_toml
from msrap_jax.io.cells.sheets import TEXT_ENDINGS, WORKBOOK_ENDINGS, is_workbook
from msrap_jax.io.cells.text import Hints, checked_hints, decoded
from msrap_jax.io.files import PathLike, read_bytes
from msrap_jax.io.problems.assembly import settle, tidied
from msrap_jax.io.problems.curves import read_curve
from msrap_jax.io.problems.spreadsheet import read_catalogue, read_discounts
from msrap_jax.problem.faults import Faults, brief, fault, suggestion, within
from msrap_jax.problem.system import DemandCurve, Problem
from msrap_jax.problem.tree import FORMAT, Placed, as_tables, check_format, from_tree
from msrap_jax.problem.values import Amounts, Number

_CASES = Path(__file__).parents[2] / "cases"


def bundled_cases() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _CASES.glob("*.toml")))


def locate(source: PathLike) -> Path:
    """The file that a path or a bundled case's name stands for. A file of that name wins."""
    if not isinstance(source, str | os.PathLike):
        raise fault(f"expected a path or a bundled case's name, not {brief(source)}")
    path, cases = Path(source), bundled_cases()
    exists = os.path.exists(path)  # noqa: PTH110 (Path.exists raises on a name that is too long)
    if str(source).lower() in cases and (not exists or path.is_dir()):
        return cases[str(source).lower()]
    if not exists:
        hint = (
            ""
            if len(path.parts) > 1
            else f", and no bundled case has that name; {suggestion(path.stem, cases)}"
        )
        raise fault(f"{source}: there is no such file{hint}")
    return path


def load(
    source: PathLike,
    *,
    demand: DemandCurve | PathLike | None = None,
    limits: Mapping[str, Number] | None = None,
    mixing: bool | None = None,
    max_units: int | None = None,
    discounts: Sequence[Mapping[str, Any]] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> Problem:
    """Read a problem from TOML, JSON, CSV, TSV or a workbook, or by a bundled case's name.

    `demand` (a curve, or its file), `mixing` and `max_units` replace the file's. Each of `limits` replaces
    the file's of that name. `discounts`, such as {"from": 3, "off": 0.1}, are added to the file's.
    `encoding` and `decimal` ("point" or "comma") settle what a file leaves open.
    """
    path, hints, faults = locate(source), checked_hints(encoding, decimal), Faults()
    given = tidied(
        {
            "limits": dict(limits) if isinstance(limits, Mapping) else limits,
            "demand": demand,
            "discounts": discounts,
        },
        hints,
        faults,
    )
    given_limits = Amounts({} if limits is None else given["limits"], "limits")
    demand = _curve(given["demand"], Path(), hints, faults)
    with faults.caught(str(source)):
        tree = _read_tree(path, hints, list(given_limits), faults)
        tree["demand"] = _curve(tree.get("demand"), path.parent, hints, faults) if demand is None else demand
        tree["discounts"] = [*as_tables(tree.get("discounts")), *given["discounts"]]
        if mixing is not None:
            tree["mixing"] = mixing
        settle(tree, given_limits, max_units, faults)
        problem = from_tree(
            tree, default_name=os.fsencode(path.stem).decode(errors="replace").strip() or "problem"
        )
    faults.raise_any()
    return problem


def _read_tree(path: Path, hints: Hints, limited: list[str], faults: Faults) -> dict[str, Any]:
    if path.suffix.lower() in TEXT_ENDINGS + WORKBOOK_ENDINGS:
        return tidied(read_catalogue(path, hints, limited, faults), hints, faults)
    data = read_bytes(path)
    if is_workbook(data):
        raise fault("it is a workbook; end its name in .xlsx or .ods")
    text = decoded(data, hints)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    tree = tidied(parse_json(text) if is_json else parse_toml(text), hints, faults)
    if not isinstance(tree, dict):
        raise fault(f"expected a table with keys such as 'demand', not {brief(tree)}")
    check_format(tree.get("format", FORMAT))
    if "front" in tree and "problem" in tree:
        raise fault("it is a saved result, not a problem")
    if isinstance(tree.get("discounts"), str):
        tree["discounts"] = read_discounts(_beside(path.parent, tree["discounts"]), hints)
    if "catalogue" not in tree:
        return tree
    if "subsystem" in tree or not isinstance(tree["catalogue"], str):
        raise fault("catalogue must name a file, and then stands in place of the subsystems")
    named, own_limits = _beside(path.parent, tree.pop("catalogue")), Amounts(tree.get("limits", {}), "limits")
    with within(str(named)):
        base = tidied(read_catalogue(named, hints, [*own_limits, *limited], faults), hints, faults)
    for subsystem in base["subsystem"]:
        for part in (subsystem, *(kind for kind in subsystem["type"] if isinstance(kind, Placed))):
            part.place = f"{named} {part.place}"
    both = {
        "limits": {**base["limits"], **own_limits},
        "discounts": base.get("discounts", []) + as_tables(tree.get("discounts")),
    }
    return base | tree | both


def _beside(folder: Path, name: PathLike) -> Path:
    """A path written on Windows works elsewhere too."""
    if "\0" in str(name):
        raise fault(f"{brief(name)} cannot be a file's name")
    return folder / name if os.path.exists(folder / name) else folder / str(name).replace("\\", "/")  # noqa: PTH110


def _curve(demand: Any, folder: Path, hints: Hints, faults: Faults) -> Any:
    if not isinstance(demand, str | os.PathLike):
        return demand
    with faults.caught("demand"):
        return read_curve(_beside(folder, demand), hints)
    # A stand-in, so that the rest of the file is checked too.
    return 1
