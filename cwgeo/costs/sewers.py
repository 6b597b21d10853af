"""The bills of pipes, pumps and connections. The search's prices and the plan's bill both come from here."""

import numpy as np

from cwgeo.arrays import Bools, Floats
from cwgeo.costs.bill import Item, bill_of
from cwgeo.study.project import Sewers


def pipe_bills(length_m: Floats | float, per_m: Floats, lateral: Bools | bool, sewers: Sewers) -> Floats:
    """A lateral counts as part of its house connection, and its owner keeps it up."""
    main = np.logical_not(lateral)
    return bill_of(
        {
            Item.PIPES: length_m * per_m * main,
            Item.HOUSE_CONNECTIONS: length_m * per_m * lateral,
            Item.SEWER_UPKEEP: length_m * sewers.upkeep_per_m_yr * main,
        }
    )


def outfall_bills(length_m: Floats, per_m: Floats, sewers: Sewers) -> Floats:
    """The pipes from wetlands to their waters."""
    return bill_of({Item.OUTFALLS: length_m * per_m, Item.DISPOSAL_UPKEEP: length_m * sewers.upkeep_per_m_yr})


def pump_bills(dollars: Floats | float, sewers: Sewers) -> Floats:
    """Pumps that cost this much to build, without their energy."""
    return bill_of({Item.PUMPS: dollars, Item.SEWER_UPKEEP: dollars * sewers.pump_upkeep_share})


def connection_bills(units: Floats | float, sewers: Sewers) -> Floats:
    """The unit at each home."""
    return bill_of(
        {
            Item.HOUSE_CONNECTIONS: units * sewers.connection_per_home,
            Item.SEWER_UPKEEP: units * sewers.upkeep_per_home_yr,
        }
    )


def home_pump_price(sewers: Sewers) -> float:
    """What a home's pump adds. In a pressure system it is the home's unit, and paid for already."""
    return 0.0 if sewers.system == "pressure" else sewers.home_pump
