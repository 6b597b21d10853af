"""Warnings for values that are legal, but more likely in the wrong unit."""

from collections.abc import Sequence

import numpy as np

from cwgeo.arrays import Floats
from cwgeo.notes import warn

# Domestic wastewater, from the weakest treated effluent to the strongest raw sewage.
USUAL_MGL = {"BOD": (1, 2000), "TSS": (1, 2000), "NH4": (0.1, 400), "TN": (0.5, 400), "TP": (0.01, 100)}
USUAL_M3D_A_PERSON = (0.02, 2.0)
LARGEST_HOME_M2 = 2000
MOST_M3D_A_HOME = 30
MOST_M3D_A_SOURCE = 20_000
FLOW_UNITS = "Flows are in m³/d: divide gallons a day by 264.2, and litres a day by 1,000."


def doubt_concentrations(origin: object, pollutants: Sequence[str], mgl: Floats) -> None:
    """Warn where a pollutant's median is outside what domestic wastewater has. It is the last axis."""
    for name, values in zip(pollutants, mgl.reshape(-1, len(pollutants)).T, strict=True):
        values = values[np.isfinite(values) & (values > 0)]
        low, high = USUAL_MGL.get(name.upper(), (0, np.inf))
        if len(values) and not low <= (median := np.median(values)) <= high:
            unit = (
                "If it is in µg/L, divide by 1,000" if median > high else "If it is in g/L, multiply by 1,000"
            )
            warn(f"{origin}: {name} is about {median:,.4g} mg/L, which is implausible. {unit}.")


def doubt_flow_a_person(origin: object, m3d: float) -> None:
    """Warn of a flow that no person makes."""
    if not USUAL_M3D_A_PERSON[0] <= m3d <= USUAL_M3D_A_PERSON[1]:
        warn(f"{origin}: {m3d:,.4g} m³/d a person is implausible; 0.1 to 0.4 is usual. {FLOW_UNITS}")


def doubt_flows(origin: object, flow_m3d: Floats, *, buildings: bool = False) -> None:
    """Warn of flows too large for what the sources are."""
    median = float(np.median(flow_m3d))
    if median > (MOST_M3D_A_HOME if buildings else MOST_M3D_A_SOURCE):
        kind = "building" if buildings else "source"
        warn(f"{origin}: the typical {kind} makes {median:,.0f} m³/d, which is implausible. {FLOW_UNITS}")
