"""Metric figures as a US engineer writes them."""

import re
from collections.abc import Callable

from cwgeo_maps.units import KG_PER_LB, M2_PER_ACRE, M3_PER_GALLON, M_PER_FT, US, Unit

FEET, MILES = US.short, US.long
DEPTH = Unit("ft", M_PER_FT, 1)
ACRES = Unit("acres", M2_PER_ACRE, 2)
GALLONS_A_DAY = Unit("gal/d", M3_PER_GALLON)
GALLONS_A_MINUTE = Unit("gal/min", M3_PER_GALLON * 1440, 1)
POUNDS_A_DAY = Unit("lb/d", KG_PER_LB, 2)
HYDRAULIC_LOAD = Unit("gal/d/ft²", 1000 * M3_PER_GALLON / M_PER_FT**2, 2)  # from mm/d
_IN_NOTES: dict[str, Callable[[float], str]] = {
    "m³/d": GALLONS_A_DAY,
    "g/m²/d": US.loading,
    "kg/d": POUNDS_A_DAY,
    "m²": US.small_area,
    "ha": Unit("acres", M2_PER_ACRE / 10_000, 1),
    "km": Unit("miles", MILES.size / 1000, 1),
    "mm/d": HYDRAULIC_LOAD,
    "m": DEPTH,
    "°C": US.temperature,
}
_MEASURE = re.compile(rf"(?<![\w.,'])(\d[\d,]*(?:\.\d+)?) ({'|'.join(_IN_NOTES)})(?![\w/²³])")


def nominal_inches(diameter_mm: float) -> str:
    """The trade size that a metric one stands for.

    >>> [nominal_inches(mm) for mm in (50, 60, 80, 200, 375)]
    ['2', '2.5', '3', '8', '15']
    """
    return f"{round(diameter_mm / 12.5) / 2:g}"


def cents(amount: float) -> str:
    """Dollars and cents."""
    return f"${amount:,.2f}"


def share(part: float) -> str:
    """A share that the user stated, with all its figures."""
    return f"{100 * part:g}%"


def whole(count: float) -> str:
    """A count, to the nearest one."""
    return f"{count:,.0f}"


def capitalised(words: str) -> str:
    """Words with a capital, and the rest as they are."""
    return words[:1].upper() + words[1:]


def in_us_units(note: str) -> str:
    """One of the plan's warnings, with its measures converted.

    >>> in_us_units("A DEM of 30 m cells misses 2 m³/d at 10 °C.")
    'A DEM of 98.4 ft cells misses 528 gal/d at 50 °F.'
    """
    return _MEASURE.sub(lambda found: _IN_NOTES[found[2]](float(found[1].replace(",", ""))), note).replace(
        "`", ""
    )
