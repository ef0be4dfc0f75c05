"""What the headings of a table mean."""

import difflib
import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple


def _vocabulary(**spellings: str) -> dict[str, str]:
    return {
        spelling.replace(" ", ""): field
        for field, listed in spellings.items()
        for spelling in listed.split("|")
    }


IGNORED = "ignored"

_NAMES = {
    "subsystem": "subsystem|subsystems|subsystem name|subsystem no|subsystem number|subsystem id|stage",
    "type": "type|types|component type|component|components|type name|type no|type id|component name|part",
}
_COST = "cost|costs|price|unit cost|unit price|list price|cost per unit|price per unit|purchase cost"
_NOTES = (
    "|note|notes|comment|comments|remark|remarks|description|supplier|vendor|manufacturer|source"
    "|no|nr|id|index|row|unnamed 0"
)

CATALOGUE = _vocabulary(
    **_NAMES,
    probability="probability|probabilities|state probability|prob|p",
    availability="availability|avail|reliability|steady state availability",
    capacity="capacity|capacities|feeding capacity|performance|performance level|performance rate|"
    "throughput|output|nominal capacity",
    cost=_COST,
    weight="weight|weights|unit weight|mass|weight per unit|component weight",
    mtbf="mtbf|mttf|mean time between failures|mean time to failure",
    mttr="mttr|mean time to repair|repair time",
    min_units="min units|minimum units|min count|min number|min",
    max_units="max units|maximum units|max count|max number|max|max components",
    type_max_units="type max units|max units of type|max of type|max per type",
    upgrade_cost="upgrade cost",
    discounts="discounts|price breaks",
    level="demand|demand level|load",
    duration="duration|demand duration",
    mixing="mixing",
    ignored=f"{_NOTES}|model|version|state|states|state no|state number|number of states|state name",
)
DISCOUNTS = _vocabulary(
    **_NAMES,
    start="from|from units|discount from|quantity|min quantity|from quantity|qty|min qty|break",
    cost=f"{_COST}|discount cost|discount price|discounted price",
    off="off|discount|percent off",
    ignored=_NOTES,
)
CURVE = _vocabulary(
    level="level|levels|demand|demand level|load|load level|system load",
    duration="duration|durations|hours|days|time share|share|probability|operating time"
    "|hours per year|hours a year|of time|share of time",
    ignored=f"{_NOTES}|hour|date|day|timestamp|datetime",
)
LIMITS = _vocabulary(name="resource|name|quantity", value="limit|limits|maximum|max|value", ignored=_NOTES)
SETTINGS = _vocabulary(name="setting|key|option", value="value", ignored=_NOTES)

_UNIT = re.compile(
    r"[(\[]([^)\]]*)[)\]]|(%|[$€£])|(?:[ _/,]+| in )(kg|lbs?|[km]w|usd|eur|h|hrs?|hours|days|years)$"
)
_CATALOGUE_PATTERNS = {
    "price_from": r"(?:unit )?(?:cost|price) (?:from |at )?(\d+) ?(?:\+|units?|or more)?",
    "break_start": r"(?:discount|break) ?(\d*) (?:from|quantity|qty) ?(\d*)",
    "break_cost": r"(?:discount|discounted|break) ?(\d*) (?:cost|price) ?(\d*)",
    "break_off": r"discount ?(\d*)(?: off)? ?(\d*)",
    "limit": r"(?:limit|max|maximum) (?:total )?(.+)|(?:total )?(.+) limit|()budget",
    "resource": r"resources? (.+)",
}


class Heading(NamedTuple):
    text: str
    field: str | None
    """None if it is not known."""
    unit: str = ""
    detail: str = ""
    """The part that varies: 3 in 'price from 3', volume in 'volume limit'."""
    words: str = ""


def heading(cell: Any, vocabulary: Mapping[str, str]) -> Heading:
    text = " ".join(str(cell).split())[:200]
    folded = unicodedata.normalize("NFKC", text).casefold()
    unit = next((part.strip() for match in _UNIT.finditer(folded) for part in match.groups() if part), "")
    bare = _UNIT.sub(" ", folded)
    words = " ".join(re.sub(r"[^\w+]|_", " ", bare).split())
    field = vocabulary.get(words.replace(" ", ""))
    if field is None and vocabulary is CATALOGUE:
        for name, pattern in _CATALOGUE_PATTERNS.items():
            match = re.fullmatch(pattern, words)
            # "Price 2" may be a second price or the price from two units.
            if match and (name != "price_from" or re.search(r"from|at|\+|unit|more|≥|>=", bare)):
                detail = "".join(filter(None, match.groups()))
                if name == "resource":
                    detail = re.sub(r"^\W*resources?[\s:._]+", "", text, flags=re.IGNORECASE)
                return Heading(text, name, unit, detail or "cost" * (name == "limit"), words)
    return Heading(text, field, unit, "", words)


def near_miss(unknown: Heading, vocabulary: Mapping[str, str]) -> str | None:
    """The field of which this heading is probably a misspelling."""
    known = [spelling for spelling, field in vocabulary.items() if field != IGNORED and len(spelling) > 3]
    close = difflib.get_close_matches(unknown.words.replace(" ", ""), known, n=1, cutoff=0.75)
    return vocabulary[close[0]] if close else None
