"""Finding the ids that a spreadsheet has turned into numbers."""

import re
from collections import defaultdict
from collections.abc import Iterable

_WHOLE_NUMBER = re.compile(r"([0-9]+|[1-9][0-9]{0,2}(?:[, ][0-9]{3})+)(?:[.,]00?)?")
_SCIENTIFIC = re.compile(r"([1-9])(?:[.,]([0-9]+))?[eE]\+([0-9]{1,2})")


def as_number(cell: str) -> str | None:
    """What a spreadsheet makes of a numeric id: '0090' and '90.0' both give '90'."""
    return (plain_id(cell).lstrip("0") or "0") if _WHOLE_NUMBER.fullmatch(plain_id(cell)) else None


def plain_id(cell: str) -> str:
    """An id without the number format that it may have been given: '1,200.0' gives '1200'."""
    if (match := _SCIENTIFIC.fullmatch(cell)) and len(match[2] or "") >= (power := int(match[3])):
        return match[1] + (match[2] or "")[:power]
    match = _WHOLE_NUMBER.fullmatch(cell)
    return re.sub("[, ]", "", match[1]) if match else cell


def has_lost_digits(cell: str) -> bool:
    """Whether a spreadsheet has rounded an id, as in 1.8E+07."""
    return _SCIENTIFIC.fullmatch(plain_id(cell)) is not None


def by_number(ids: Iterable[str]) -> dict[str | None, list[str]]:
    """The numeric ids, grouped by the number that each would become."""
    groups: dict[str | None, list[str]] = defaultdict(list)
    for name in ids:
        if (number := as_number(name)) is not None:
            groups[number].append(name)
    return dict(groups)


def has_leading_zero(cell: str) -> bool:
    return re.match(r"0[0-9]", cell) is not None
