"""TOML and JSON, with every number kept as the decimal that was written."""

import json
import tomllib
from decimal import Decimal, InvalidOperation
from typing import Any

import msgspec

from msrap_jax.problem.faults import fault

_ENCODER = msgspec.json.Encoder(decimal_format="number")


def parse_toml(text: str) -> Any:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError, InvalidOperation) as error:
        raise fault(f"not valid TOML: {_reason(error)}") from None


def parse_json(text: str) -> Any:
    try:
        return json.loads(
            text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats
        )
    except (ValueError, RecursionError, InvalidOperation) as error:
        raise fault(f"not valid JSON: {_reason(error)}") from None


def _reason(error: Exception) -> str:
    if isinstance(error, ValueError):
        return str(error)
    return "it is nested too deeply" if isinstance(error, RecursionError) else "a number is far out of range"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} stands twice in one object; keep one")
        table[key] = value
    return table


def json_bytes(document: dict[str, Any]) -> bytes:
    """JSON with a line for each top-level key, and for each table in a top-level list."""

    def entry(key: str, value: Any) -> bytes:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return b" %b: [\n  %b\n ]" % (_ENCODER.encode(key), b",\n  ".join(map(_ENCODER.encode, value)))
        return b" %b: %b" % (_ENCODER.encode(key), _ENCODER.encode(value))

    return b"{\n%b\n}\n" % b",\n".join(entry(key, value) for key, value in document.items())


def tidy(number: float) -> float | int:
    """A whole amount without its '.0'."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
