"""Units as people write them beside a column's name, or in a row of their own under it. They are read, not
converted."""

import re
from collections.abc import Sequence

_CLOSING = re.compile(r"\s*(\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|,\s*[^\[\](),]+|\s(?:/|in)\s+\S+)\s*$")
_METRIC = "[pnµμumcdhkMGT]?(?:g|m|s|l|L|W|Wh|J|Pa|V|A|VA|VAr|N|Hz|mol|bar|t|K)"
_WORDS = (
    "h|hr|min|d|day|date|time|wk|week|mo|month|y|yr|year|hour|sec|ton|tonne|lb|oz|ft|in|mi|gal|bbl|bpd|tph|gpm|scf|btu|psi|psig"
    "|atm|barg|ha|acre|ppm|ppb|rpm|pc|pcs|piece|unit|item|count|each|litre|liter|deg|degc|degf|frac|fraction|percent|wt|vol"
    "|usd|eur|gbp|chf|jpy|cad|aud|kg|mw|kw|mwh|kwh|gwh|mmbtu|nm3|sm3|bu|bushel|yyyy|mm|dd|hh|ss|per"
)
_PART = rf"(?:{_METRIC}|(?i:(?:{_WORDS})s?)|[°º]\s?[CFK]?|[kM]?[$€£¥]|[%‰CF])(?:\^?-?[1-3²³])?"
_UNIT = re.compile(rf"[\[(].*[\])]|-|(?:1/)?{_PART}(?:(?:\s*[/·*.:-]\s*|\s+|(?=%)){_PART})*|[^\W\d]\w*/{_PART}")


def without_unit(name: str) -> str:
    """A header less the unit that closes it, as in `flow (kg/h)`, `flow [kg/h]` or `flow, kg/h`."""
    return _CLOSING.sub("", name)


def bare(unit: str) -> str:
    """The unit without the brackets and words that set it off."""
    return re.sub(r"^\s*(?:in\s|[,/])|[\s\[\]()]", "", unit)


def is_unit_row(cells: Sequence[str]) -> bool:
    """Whether the row holds units and nothing else. One dash alone, or bracketed numbers, are faulty data instead."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    is_worded = any(re.search(r"[^\d\s.,()\[\]$€£¥-]|^[\[(]?[$€£¥][\])]?$", cell) for cell in filled)
    return (is_worded or filled.count("-") == len(filled) > 1) and all(map(_UNIT.fullmatch, filled))
