"""Numbers as a reader wants them: with no more digits than they deserve."""

import math

from mainsight.i18n import local_number, style
from mainsight.notices import say


def whole(value: float) -> str:
    return local_number(f"{value:,.0f}")


def rounded(value: float, digits: int = 3) -> str:
    """To this many significant digits, but never rounding the whole part."""
    if not math.isfinite(value) or value == 0:
        return local_number(f"{value:g}")
    decimals = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    if decimals > 8 or abs(value) >= 1e12:
        return local_number(f"{value:.{digits - 1}e}")
    return local_number(f"{value:,.{max(0, decimals)}f}")


def amount(value: float) -> str:
    """A number of breaks."""
    return whole(value) if value >= 20 else rounded(value, 2)


def about(value: float, digits: int = 2) -> str:
    """As people say it: 1,234 is 1,200, and 24,999,264 is 25 million."""
    value = float(f"{value:.{digits}g}")
    if abs(value) < 1e6:
        return whole(value) if abs(value) >= 10 ** (digits - 1) else general(value)
    from babel.numbers import format_compact_decimal

    return format_compact_decimal(
        value, format_type="long", locale=style().language, fraction_digits=digits
    )


def about_in_full(value: float) -> str:
    """For a column of sums: three digits, and zeros for the rest."""
    return whole(float(f"{value:.3g}"))


def exact(value: float) -> str:
    """A price, with its cents only if it has any."""
    return (
        whole(value)
        if value == round(value)
        else two_decimals(value)
        if value >= 1
        else general(value)
    )


def money(value: float, currency: str | None, digits: int = 3) -> str:
    return in_currency(about(value, digits), currency)


def in_currency(amount: str, currency: str | None) -> str:
    return say("{currency} {amount}", currency=currency, amount=amount) if currency else amount


def fixed(value: float, decimals: int) -> str:
    return local_number(f"{value:,.{decimals}f}")


def two_decimals(value: float) -> str:
    return local_number(f"{value:,.2f}")


def three_decimals(value: float) -> str:
    return local_number(f"{value:,.3f}")


def percent(share: float) -> str:
    if 0.995 <= share < 1:
        return local_number(">99%")
    return local_number(f"{share:.0%}" if not 0 < share < 0.0995 else f"{share:.1%}")


def fine_percent(share: float) -> str:
    return local_number(f"{share:.1%}")


def p_value(value: float) -> str:
    return local_number("< 0.001" if value < 0.001 else f"{value:.3f}")


def general(value: float, digits: int = 6) -> str:
    """A setting, as its user would have written it."""
    return local_number(f"{value:.{digits}g}")


def signed(value: float, decimals: int) -> str:
    return local_number(f"{value:+.{decimals}f}")


def points(value: str) -> str:
    """A finished figure as a percentage."""
    return value + local_number("%")
