"""Figures in the units that a study asks for. Everything comes in metric."""

from dataclasses import dataclass

M_PER_FT, M_PER_MILE, M2_PER_ACRE, M3_PER_GALLON = 0.3048, 1609.344, 4046.8564224, 0.003785411784
KG_PER_LB = 0.45359237


@dataclass(frozen=True)
class Unit:
    """A unit's name, its size in the metric unit, and the decimals worth showing."""

    name: str
    size: float = 1.0
    decimals: int = 0

    def number(self, metric: float) -> str:
        """The figure alone, for a column whose heading names the unit."""
        return f"{metric / self.size:,.{self.decimals}f}"

    def __call__(self, metric: float) -> str:
        return f"{self.number(metric)} {self.name}"


@dataclass(frozen=True)
class Units:
    """One system of units."""

    flow: Unit
    short: Unit
    long: Unit
    small_area: Unit
    large_area: Unit
    loading: Unit = Unit("g/m²/d", 1, 1)
    fahrenheit: bool = False

    def temperature(self, temperature_c: float) -> str:
        """A temperature to the degree."""
        return f"{temperature_c * 1.8 + 32:.0f} °F" if self.fahrenheit else f"{temperature_c:.0f} °C"

    def length(self, length_m: float) -> str:
        """A length in the unit that suits it."""
        return (self.short if length_m < self.long.size else self.long)(length_m)

    def area(self, area_m2: float) -> str:
        """An area in the unit that suits it."""
        return self.area_unit(area_m2)(area_m2)

    def area_unit(self, area_m2: float) -> Unit:
        """The unit for areas of about this size."""
        return self.small_area if area_m2 < self.large_area.size else self.large_area


METRIC = Units(Unit("m³/d", 1, 1), Unit("m"), Unit("km", 1000, 1), Unit("m²"), Unit("ha", 10_000, 1))
US = Units(
    Unit("gal/day", M3_PER_GALLON),
    Unit("ft", M_PER_FT),
    Unit("miles", M_PER_MILE, 1),
    Unit("ft²", M_PER_FT**2),
    Unit("acres", M2_PER_ACRE, 1),
    Unit("lb/acre/d", 1000 * KG_PER_LB / M2_PER_ACRE),
    fahrenheit=True,
)
SYSTEMS = {"metric": METRIC, "us": US}
