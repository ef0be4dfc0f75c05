"""Problem files and the bundled cases."""

import os
from pathlib import Path

from msrap_jax.io.curves import read_curve
from msrap_jax.io.documents import json_bytes, parse_json, parse_toml
from msrap_jax.io.files import PathLike, write_bytes
from msrap_jax.io.text import read_text
from msrap_jax.problem.faults import brief, fault, suggestion, within
from msrap_jax.problem.system import Problem
from msrap_jax.problem.tree import from_tree, to_tree

_CASES = Path(__file__).parent.parent / "cases"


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


def load(source: PathLike) -> Problem:
    """Read a problem from a file, or by a bundled case's name."""
    path = locate(source)
    with within(str(source)):
        text = read_text(path)
        is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
        tree = parse_json(text) if is_json else parse_toml(text)
        if isinstance(tree, dict) and isinstance(tree.get("demand"), str):
            tree["demand"] = read_curve(path.parent / tree["demand"])
        return from_tree(tree, default_name=path.stem)


def save(problem: Problem, path: PathLike) -> None:
    """Write a problem as TOML or JSON, by the file's ending."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".toml", ".json"):
        raise fault(f"{path}: cannot tell the format; end the name in .toml or .json")
    write_bytes(path, problem_bytes(problem, suffix))


def problem_bytes(problem: Problem, suffix: str) -> bytes:
    import tomli_w

    tree = to_tree(problem)
    return json_bytes(tree) if suffix == ".json" else tomli_w.dumps(tree).encode()
