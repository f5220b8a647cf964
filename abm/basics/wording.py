"""Numbers as people read them."""

import math


def dollars(amount: float, *, signed: bool = False) -> str:
    """$1,234, or $12.35M for millions and $1.235B for billions."""
    if math.isnan(amount):
        return "unknown"
    size = abs(amount)
    if size >= 1e6:
        unit, suffix = (1e9, "B") if size >= 1e9 else (1e6, "M")
        digits = f"{size / unit:,.{3 if size < 10 * unit else 2 if size < 100 * unit else 1}f}{suffix}"
    else:
        digits = f"{size:,.2f}" if 0.005 <= size < 10 else f"{size:,.0f}"
    return f"{'' if digits == '0' else '-' if amount < 0 else '+' * signed}${digits}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def gains_or_loses(gain: float) -> str:
    return f"{'loses' if gain < 0 else 'gains'} {dollars(abs(gain))}"
