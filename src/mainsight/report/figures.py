"""Numbers as a reader wants them: with no more digits than they deserve."""

import math

from mainsight.i18n import local_number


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
