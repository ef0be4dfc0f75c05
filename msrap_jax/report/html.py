"""Self-contained HTML reports. Users' text reaches a page only escaped, or through `textContent`."""

import base64
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import jinja2
import numpy as np

from msrap_jax import __version__
from msrap_jax.analysis.holdings import Holdings, holdings_of, shares_in_blocks
from msrap_jax.analysis.outages import have_outages, mean_outage_hours, outages_a_year
from msrap_jax.kernel.model import build_for_few
from msrap_jax.pareto.front import Front
from msrap_jax.problem.system import Problem
from msrap_jax.problem.values import plain
from msrap_jax.report.diagram import block_labels, box_lines
from msrap_jax.report.layout import BOX_HEIGHT, BOX_WIDTH, drawing_of
from msrap_jax.report.nines import nines, nines_label, nines_ticks
from msrap_jax.report.tables import bound_texts, cost_label, headline, informative, remarks
from msrap_jax.report.wording import (
    Table,
    amount,
    counted,
    downtime,
    figure,
    hours,
    outage_rate,
    percent,
    printable,
)
from msrap_jax.result import Result

_OUTAGE_WORK = 20_000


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
        *[counted(len(problem.blocks), "block")] * bool(problem.blocks),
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


def _bill(problem: Problem, i: int, counts: np.ndarray) -> list[dict[str, str]]:
    def exact(value: Decimal) -> str:
        return f"{Decimal(plain(value)):,f}"

    copies = problem.copies[i]
    return [
        {
            "type": printable(kind.name),
            "units": str(n),
            "installed": str(copies * kind.installed),
            "copies": str(copies),
            "to buy": str(bought := copies * (n - kind.installed)),
            "list price": exact(kind.cost),
            "price paid": exact(kind.price(bought)) if bought else "",
            "running": exact(copies * n * problem.upkeep(i, j)),
            **{name: exact(problem.use(name, i, j, n)) for name in ("cost", "weight")},
        }
        for j, (kind, n) in enumerate(zip(problem.subsystems[i].types, counts.tolist(), strict=False))
        if n
    ]


def _bill_columns(problem: Problem) -> list[str]:
    kinds = [kind for part in problem.subsystems for kind in part.types]
    return [
        "type",
        "units",
        *["copies"] * (has_copies := max(problem.copies) > 1),
        *["installed"] * (has_installed := any(kind.installed for kind in kinds)),
        *["to buy"] * (has_copies or has_installed),
        "list price",
        "price paid",
        *["running"] * any(kind.running_cost for kind in kinds),
        "cost",
        "weight",
    ]


def _outage_figures(problem: Problem, front: Front, holdings: list[Holdings]) -> dict[str, list[str]]:
    known = have_outages(problem, front.units)
    if not known.any():
        return {}
    rates, rows = np.full(len(front), np.nan), np.flatnonzero(known)
    levels = len({step.level for step in problem.demand})
    work = sum(own.counts.sum() for own in holdings) + len(front) * len(holdings) * levels / 10_000
    # Past some seconds of work, only designs at even steps get them.
    rows = rows[:: -1 - int(work // _OUTAGE_WORK)]
    rates[rows] = outages_a_year(problem, front.units[rows])
    lengths = map(mean_outage_hours, front.unavailability, np.nan_to_num(rates))
    return {
        "outages a year": ["" if np.isnan(rate) else outage_rate(rate) for rate in rates],
        "mean outage": [hours(length) if length else "" for length in lengths],
    }


def _front_data(result: Result) -> dict[str, Any]:
    problem, front = result.problem, result.front
    model = build_for_few(problem)
    holdings = holdings_of(model, front.units)
    height, bound = nines(front.unavailability), None
    margin = max(np.ptp(height) / 20, 0.05 if len(front) == 1 else 1e-6)
    low, high = height.min() - margin, height.max() + margin
    figures = {
        "cost": list(map(amount, front.cost)),
        "availability": list(map(percent, front.availability, front.unavailability)),
        "downtime a year": list(map(downtime, front.unavailability)),
        "weight": list(map(amount, front.weight)),
        **_outage_figures(problem, front, holdings),
    }
    if front.total_cost is not None:
        figures["total cost"] = list(map(figure, front.total_cost))
    if not result.proven and front.unavailability_bound is not None and informative(front).any():
        figures["most for this cost"] = bound_texts(front)
        bound = np.minimum(-np.log10(np.maximum(front.unavailability_bound, 1e-300)), high).tolist()
    named = [[printable(name), list(map(amount, totals))] for name, totals in front.resources.items()]
    by_weight = "weight" in result.objectives
    return {
        "cost": front.cost.tolist(),
        "costLabel": printable(cost_label(problem)),
        "leastTotalCost": result.least_total_cost,
        "billColumns": _bill_columns(problem),
        "nines": height.tolist(),
        "bound": None if by_weight else bound,
        "weight": front.weight.tolist() if by_weight else None,
        "range": [low, high],
        "ticks": [[tick, nines_label(tick)] for tick in nines_ticks(low, high)],
        "figures": [*figures.items(), *named],
        "subsystems": [
            _subsystem(problem, i, own, np.asarray(model.share)) for i, own in enumerate(holdings)
        ],
        "drawing": _drawing(problem) if problem.blocks else None,
        "shares": np.round(100 * shares_in_blocks(model, holdings), 1).tolist() if problem.blocks else None,
    }


def _subsystem(problem: Problem, i: int, own: Holdings, share: np.ndarray) -> dict[str, Any]:
    part, labels = problem.subsystems[i], box_lines if problem.blocks else block_labels
    alone = np.zeros(len(own.counts)) if problem.blocks else np.minimum(own.tails[:, 1] @ share, 1)
    return {
        "name": printable(part.name),
        "usedBy": own.used_by.tolist(),
        "holdings": [
            {
                "blocks": list(map(printable, labels(part, counts))),
                "bill": _bill(problem, i, counts),
                "redundancy": problem.stock(i, counts).redundancy,
                "down": down,
                "downtime": downtime(down),
            }
            for counts, down in zip(own.counts, alone.tolist(), strict=True)
        ],
    }


def _drawing(problem: Problem) -> dict[str, Any]:
    drawing = drawing_of(problem)
    frames = [own._replace(caption=printable(own.caption))._asdict() for own in drawing.frames]
    return vars(drawing) | {"frames": frames, "box": [BOX_WIDTH, BOX_HEIGHT]}
