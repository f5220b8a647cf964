"""What number a cell could mean, with a point or with a comma as its decimal mark."""

import math
import re

POINT, COMMA = ".", ","
POINT_OR_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN_SIGNS = _FULL_WIDTH | {ord(odd): ord(plain) for odd, plain in zip("−–’", "--'", strict=True)}
_CURRENCY = re.compile(r"^([-+(]?) *(?:US\$|USD|[$€£]) *| *(?:USD|[$€£])(?=\)?$)")


def _digits(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{thousands} '])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    return re.compile(
        rf"(?=[{decimal}]?[0-9])(?P<whole>{grouped}|[0-9]*)(?:[{decimal}](?P<part>[0-9]*))?(?P<power>[eE][-+]?[0-9]+)?"
    )


_DIGITS = {POINT: _digits(POINT, COMMA), COMMA: _digits(COMMA, POINT)}


def plain_number(cell: str) -> float | None:
    """The value of a finite number written as programs write it, such as 1.5 or 1e-05."""
    try:
        value = float(cell)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in cell else None


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it: '1,234' has two, '1,5' has one and 'deep' has none."""
    written = cell.translate(_PLAIN_SIGNS)
    text = _CURRENCY.sub(lambda found: found[1] or "", written)
    if text == "-" != written:  # An accountant's zero: "$ -".
        return {POINT: 0.0, COMMA: 0.0}
    sign, text = _split_sign(text)
    divisor = 100 if text.endswith("%") else 1
    text = text[:-1].rstrip() if text.endswith(("%", "°")) else text
    values = {}
    for mark, pattern in _DIGITS.items():
        if found := pattern.fullmatch(text):
            whole = found["whole"].replace(found["gap"] or " ", "")
            values[mark] = sign * float(f"{whole or 0}.{found['part'] or 0}{found['power'] or ''}") / divisor
    if len(values) == 2 and written.lstrip("-(").startswith("$"):  # A leading dollar sign goes with a decimal point.
        values[COMMA] = values[POINT]
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def is_number(cell: str) -> bool:
    return bool(readings(cell))


def _split_sign(text: str) -> tuple[int, str]:
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1].strip()
    if text.startswith(("-", "+")):
        return (-1 if text[0] == "-" else 1), text[1:].lstrip()
    return (-1, text[:-1]) if text.endswith("-") else (1, text)
