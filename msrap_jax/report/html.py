"""Self-contained HTML reports. Users' text reaches a page only escaped, or through `textContent`."""

import base64
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import jinja2
import numpy as np

from msrap_jax import __version__
from msrap_jax.analysis.holdings import holdings_of
from msrap_jax.problem.system import Subsystem
from msrap_jax.problem.values import plain
from msrap_jax.report.diagram import block_labels
from msrap_jax.report.nines import nines, nines_label, nines_ticks
from msrap_jax.report.tables import headline, remarks
from msrap_jax.report.wording import Table, amount, bound_percent, counted, downtime, percent, printable
from msrap_jax.result import Result


def _page(template: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("msrap_jax.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(version=__version__, **values).encode()


def study_page(title: str, sections: Sequence[tuple[str, Table | bytes]]) -> bytes:
    """A section holds a table or a PNG."""
    shown = [
        {
            "title": heading,
            "image": base64.b64encode(part).decode() if isinstance(part, bytes) else "",
            "table": part,
        }
        for heading, part in sections
    ]
    return _page("study.html", title=title, sections=shown)


def result_page(result: Result) -> bytes:
    problem = result.problem
    facts = [
        counted(len(problem.subsystems), "subsystem"),
        counted(len(problem.demand), "demand level"),
        "types may be mixed" if problem.mixing else "one type to a subsystem",
        *(f"{name} at most {amount(float(limit))}" for name, limit in problem.limits.items()),
    ]
    notes = [*remarks(result), *filter(None, [result.message[:1].upper() + result.message[1:]])]
    if result.gap is None:
        notes.append(
            "An evolutionary search gives no bound. The algorithm auto proves a front, or gives its gap."
        )
    data = _front_data(result) if len(result.front) else None
    return _page(
        "result.html",
        title=problem.name,
        headline=headline(result),
        proven=result.proven,
        facts=facts,
        notes=notes,
        data=data,
    )


def _bill(subsystem: Subsystem, counts: np.ndarray) -> list[list[str]]:
    def money(value: Decimal) -> str:
        return f"{Decimal(plain(value)):,f}"

    return [
        [
            printable(kind.name),
            str(n),
            *map(money, (kind.cost, kind.price(n), n * kind.price(n), n * kind.weight)),
        ]
        for kind, n in zip(subsystem.types, counts.tolist(), strict=False)
        if n
    ]


def _front_data(result: Result) -> dict[str, Any]:
    front, holdings = result.front, holdings_of(result.problem, result.front.units)
    height, bound = nines(front.unavailability), None
    margin = max(np.ptp(height) / 20, 0.05 if len(front) == 1 else 1e-6)
    low, high = height.min() - margin, height.max() + margin
    figures = {
        "cost": list(map(amount, front.cost)),
        "availability": list(map(percent, front.availability, front.unavailability)),
        "downtime a year": list(map(downtime, front.unavailability)),
        "weight": list(map(amount, front.weight)),
    }
    if not result.proven and front.availability_bound is not None and front.unavailability_bound is not None:
        figures["most for this cost"] = list(
            map(bound_percent, front.availability_bound, front.unavailability_bound)
        )
        bound = np.minimum(-np.log10(np.maximum(front.unavailability_bound, 1e-300)), high).tolist()
    named = [[printable(name), list(map(amount, totals))] for name, totals in front.resources.items()]
    by_weight = "weight" in result.objectives
    return {
        "cost": front.cost.tolist(),
        "nines": height.tolist(),
        "bound": None if by_weight else bound,
        "weight": front.weight.tolist() if by_weight else None,
        "range": [low, high],
        "ticks": [[tick, nines_label(tick)] for tick in nines_ticks(low, high)],
        "figures": [*figures.items(), *named],
        "subsystems": [
            {
                "name": printable(subsystem.name),
                "usedBy": own.used_by.tolist(),
                "holdings": [
                    {
                        "blocks": list(map(printable, block_labels(subsystem, counts))),
                        "bill": _bill(subsystem, counts),
                        "down": down,
                        "downtime": downtime(down),
                    }
                    for counts, down in zip(own.counts, own.unavailability.tolist(), strict=True)
                ],
            }
            for subsystem, own in zip(result.problem.subsystems, holdings, strict=True)
        ],
    }
