"""How a report words its numbers, on the page and in a terminal."""

import math
from typing import Any

CAVEAT = "None of these figures is a Solvency II capital requirement."
NOT_MODELLED = (
    "expenses",
    "reserve risk",
    "market risk and investment income",
    "unreported claims",
    "changing exposure",
    "paid reinstatements of reinsurance",
    "dependence between claims, such as one event that causes many",
)


def amount(value: float | None, digits: int = 4) -> str:
    """Rounded to significant digits, since more would claim a precision that no fit has.

    >>> amount(402.737), amount(1234567.8), amount(0.0123456, 3)
    ('402.7', '1,235,000', '0.0123')
    """
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "unbounded"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def percent(value: float | None, sign: str = "") -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{100 * value:{sign},.0f}%" if abs(value) >= 1 else f"{100 * value:{sign}.3g}%"


def within(horizon: float) -> str:
    return (
        "at any time"
        if math.isinf(horizon)
        else "within one year"
        if horizon == 1
        else f"within {horizon:g} years"
    )


def interval(bootstrap: dict[str, float] | None) -> str:
    if bootstrap is None:
        return "not computed"
    return f"{amount(bootstrap['lower'], 3)} to {amount(bootstrap['upper'], 3)}"


def headline(summary: dict[str, Any]) -> list[str]:
    """The report in a few lines."""
    data = summary["data"]
    lines = [
        f"{summary['claims']:,} claims from {data['start']} to {data['end']}: "
        f"{amount(summary['rate'])} a year, of mean {amount(summary['mean'])}.",
        *(f"  {note}" for note in summary["notes"]),
        f"Capital for a {percent(summary['target'])} probability of ruin {within(summary['horizon'])}:",
    ]
    for name, law in summary["laws"].items():
        spread = f" (95% bootstrap interval: {interval(law['bootstrap'])})" if law["bootstrap"] else ""
        lines.append(f"  {name} law: {amount(law['capital'])}{spread}")
        if law["ruin_probability"] is not None:
            held = amount(summary["options"]["capital"])
            lines.append(
                f"    with a capital of {held}, ruin has the probability {percent(law['ruin_probability'])}"
            )
    return [*lines, *(f"Doubt: {doubt}" for doubt in summary["doubts"].values()), CAVEAT]
