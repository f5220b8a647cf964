"""Numbers as people read them."""

import math

from experiments.estimates import Estimate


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


def with_margin(estimate: Estimate, *, signed: bool = False) -> str:
    """A mean in dollars, with its 95% margin where there is one."""
    mean, margin = dollars(estimate.mean, signed=signed), estimate.margin()
    if estimate.replicates == 1:
        return mean
    in_millions = abs(estimate.mean) >= 1e6 and 1e4 <= margin < 1e6
    return f"{mean} ± {f'${margin / 1e6:.2f}M' if in_millions else dollars(margin)}"


def count_with_margin(estimate: Estimate) -> str:
    """A mean count, with its 95% margin where there is one."""
    return f"{estimate.mean:,.2f}" + (f" ± {estimate.margin():,.2f}" if estimate.replicates > 1 else "")


def gains_or_loses(gain: float) -> str:
    return f"{'loses' if gain < 0 else 'gains'} {dollars(abs(gain))}"
