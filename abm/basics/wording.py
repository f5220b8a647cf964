"""Numbers as people read them."""

import math
from collections.abc import Iterable

ENGINE_NAMES = {"agents": "the Mesa agents", "fast": "the fast engine", "exact": "the exact engine"}


def dollars(amount: float, *, signed: bool = False) -> str:
    """$1,234, or $12.35M for millions and $1.235B for billions."""
    if math.isnan(amount):
        return "unknown"
    size = abs(amount)
    if size >= 1e6:
        unit, suffix = (1e9, "B") if size >= 1e9 else (1e6, "M")
        decimals = 3 if 1e9 <= size < 1e10 else 2 if size < 100 * unit else 1
        digits = f"{size / unit:,.{decimals}f}{suffix}"
    else:
        digits = f"{size:,.2f}" if 0.005 <= size < 9.995 else f"{size:,.0f}"
    return f"{'' if digits == '0' else '-' if amount < 0 else '+' * signed}${digits}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def gains_or_loses(gain: float) -> str:
    return f"{'loses' if gain < 0 else 'gains'} {dollars(abs(gain))}"


def percent(share: float) -> str:
    """A whole percentage, which never rounds to all or nothing unless it is."""
    if 0 < share < 0.005 or 0.995 <= share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def listed(items: Iterable[str], joiner: str = "and") -> str:
    """As in "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} {joiner} {last}" if first else last


def plus_or_minus(mean: float, margin: float, *, signed: bool = False) -> str:
    """Dollars with their margin, where there is one. Millions keep one unit on both sides."""
    if not margin > 0:
        return dollars(mean, signed=signed)
    in_millions = abs(mean) >= 1e6 and 1e4 <= margin < 1e6
    return f"{dollars(mean, signed=signed)} ± {f'${margin / 1e6:.2f}M' if in_millions else dollars(margin)}"
