"""The tables of a study file on sewers, disposal, whole-life cost and the alternatives to wetlands."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveInt, model_validator

from cwgeo.study.base import Section, assumption, setting

ALABAMA = "Alabama Water Project"
System = Literal["effluent", "gravity", "pressure"]


@dataclass(frozen=True)
class SystemDefaults:
    """What a kind of sewer system implies for the keys that a study leaves unset."""

    per_person_m3d: float
    influent_mgl: dict[str, float]  # at the bed, so after a septic or primary tank
    sewers: dict[str, float]


# The fields' own defaults are those of septic-tank effluent. These figures are judgement, but for the
# 200 mm pipe at 0.4% and the units at each home, which are second-hand.
SYSTEMS: dict[System, SystemDefaults] = {
    "gravity": SystemDefaults(
        0.379,
        {"BOD": 140, "TSS": 70, "TN": 40, "TP": 7},
        {
            "least_gravity_mm": 200,
            "least_slope": 0.004,
            "connection_per_home": 0,
            "upkeep_per_home_yr": 0,
            "primary_tank_per_m3d": 1000,
        },
    ),
    "pressure": SystemDefaults(
        0.227,
        {"BOD": 230, "TSS": 90, "TN": 65, "TP": 11},
        {"connection_per_home": 5500, "upkeep_per_home_yr": 150, "primary_tank_per_m3d": 1000},
    ),
}


class Sewers(Section):
    """How pipes are laid, and what they cost in 2023 dollars."""

    system: System = assumption("effluent", "effluent (homes keep tanks), gravity or pressure", "J")
    route: Literal["cheapest", "shortest"] = setting(
        "cheapest", "Whether pipes may take a longer way that needs less pumping"
    )
    improve: bool = setting(True, "False lets the link model choose who goes where")
    share_laterals: bool = setting(
        True, "A lateral may cross a neighbour's land, to join its pipe or to cut a corner"
    )
    least_gravity_mm: float = assumption(100.0, "The smallest gravity sewer", "J", gt=0)
    least_slope: float = assumption(0.002, "The least slope of a gravity sewer", "J", gt=0, le=0.1)
    least_depth_m: float = assumption(1.0, "The shallowest invert", "J", ge=0, le=3)
    most_depth_m: float = assumption(4.5, "The deepest trench", "J", gt=3, le=30)
    inlet_depth_m: float = assumption(2.5, "The deepest arrival at a wetland with no pump", "J", ge=0)
    manning_n: float = assumption(0.013, "Manning's roughness", "R", gt=0, le=0.1)
    infiltration_m3d_per_km: float = assumption(
        0.0, "Groundwater that enters a kilometre of gravity sewer in streets; 0 is off", "J", ge=0
    )
    hazen_williams_c: float = assumption(140.0, "Hazen-Williams coefficient", "R", ge=40, le=200)
    most_friction: float = assumption(0.01, "The most head lost a metre of pressure main", "J", gt=0)
    most_head_m: float = assumption(60.0, "The most that one station lifts", "J", ge=5)
    pump_efficiency: float = assumption(0.5, "Wire-to-water efficiency", "J", gt=0, le=1)
    pipe_per_m: Annotated[dict[PositiveInt, NonNegativeFloat], Field(min_length=1)] = assumption(
        {50: 18, 60: 19, 80: 22, 100: 25, 150: 62, 200: 171, 250: 187, 300: 203},
        "Installed pipe by diameter in mm; larger sizes cost in proportion to the largest",
        "S",
        ALABAMA,
    )
    lift_station: float = assumption(171_000.0, "A lift station", "S", ALABAMA, ge=0)
    lift_station_peak_m3d: float = assumption(2500.0, "The peak flow above which it costs more", "J", gt=0)
    home_pump: float = assumption(5500.0, "A pump for one home; a few replace a station", "S", ALABAMA, ge=0)
    connection_per_home: float = assumption(2000.0, "The unit at each home", "S", ALABAMA, ge=0)
    primary_tank_per_m3d: float = assumption(0.0, "A primary tank, which raw sewage needs", "J", ge=0)
    lateral_m: float = assumption(20.0, "From a placed home to its street", "J", ge=0)
    most_street_m_per_home: float = assumption(60.0, "The most street for each placed home", "J", ge=0)
    estimated_m_per_station: float = setting(8000.0, "Not used: every station is placed and drawn", gt=0)
    upkeep_per_m_yr: float = assumption(0.5, "Upkeep of a metre of pipe, a year", "J", ge=0)
    upkeep_per_home_yr: float = assumption(75.0, "Emptying a home's tank or tending its pump", "J", ge=0)
    pump_upkeep_share: float = assumption(0.03, "Upkeep of pumps a year, over their cost", "J", ge=0)


class Disposal(Section):
    """What happens to the effluent. A column `reuse` in the sites layer overrides `reuse` for a site."""

    method: Literal["cheapest", "stream", "reuse"] = setting(
        "cheapest", "cheapest, stream (which needs [receiving]) or reuse (the same as `reuse = true`)"
    )
    reuse: bool = setting(False, "Reuse the effluent instead of discharging it")
    disinfection: float = assumption(5000.0, "Disinfection at each site", "J", ge=0)
    disinfection_per_m3d: float = assumption(100.0, "Disinfection, for each m³/d of capacity", "J", ge=0)
    reuse_per_m3d: float = assumption(1500.0, "Storage and irrigation, for each m³/d", "J", ge=0)
    upkeep_share: float = assumption(0.04, "Upkeep of both a year, over their cost", "J", ge=0)

    @model_validator(mode="before")
    @classmethod
    def _reuse_follows_the_method(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or keys.get("method") not in ("stream", "reuse"):
            return keys
        reuse = keys["method"] == "reuse"
        if keys.get("reuse", reuse) != reuse:
            raise ValueError(f'`reuse` contradicts method = "{keys["method"]}". Delete one of them')
        return keys | {"reuse": reuse}


class Finance(Section):
    """From construction to the whole project, and to its present worth."""

    minimise: Literal["capital", "present_worth"] = setting("capital", "What a study's network minimises")
    years: int = assumption(20, "The planning period", "R", "RUS Bulletin 1780-2", ge=1, le=200)
    discount_rate: float = assumption(0.02, "The real discount rate", "R", "OMB A-94", ge=0, le=0.5)
    engineering_share: float = assumption(0.25, "Engineering, over construction", "J", ge=0)
    contingency_share: float = assumption(0.15, "Contingency, over construction", "J", ge=0)
    land_per_ha: float = assumption(15_000.0, "A hectare of land", "J", ge=0)
    energy_per_kwh: float = assumption(0.13, "A kilowatt-hour", "J", ge=0)
    upkeep_per_plant_yr: float = assumption(10_000.0, "Operating a wetland or package plant", "J", ge=0)
    wetland_upkeep_share: float = assumption(0.02, "Upkeep of a wetland a year, over its cost", "J", ge=0)
    pipe_life_yr: int = assumption(50, "The life of pipes and tanks", "J", ge=1)
    treatment_life_yr: int = assumption(30, "The life of wetlands, plants and on-site systems", "J", ge=1)
    pump_life_yr: int = assumption(15, "The life of pumps and disinfection", "J", ge=1)


class Alternatives(Section):
    """Prices of the alternatives in `compare`. They are placeholders: put in local ones."""

    onsite_engineered: float = assumption(
        15_000.0, "An engineered system for a home", "S", "trade site", ge=0
    )
    onsite_engineered_yr: float = assumption(600.0, "Its upkeep a year", "J", ge=0)
    onsite_conventional: float = assumption(7000.0, "A tank and field for a home", "S", "trade site", ge=0)
    onsite_conventional_yr: float = assumption(150.0, "Its upkeep a year", "J", ge=0)
    central_per_m3d: float = assumption(4000.0, "A new central plant, for each m³/d", "J", ge=0)
    central_least_m3d: float = assumption(400.0, "The smallest central plant at that price", "J", gt=0)
    buy_in_per_m3d: float = assumption(1000.0, "Spare capacity of an existing plant", "J", ge=0)
    central_per_m3: float = assumption(0.5, "Treating a cubic metre at a central plant", "J", ge=0)
    plant_per_person_m3d: float = assumption(0.379, "Flow of each person that a plant serves now", "R", ge=0)
    package_per_m3d: float = assumption(6600.0, "A package plant, for each m³/d", "J", ge=0)
    package_upkeep_share: float = assumption(0.08, "Its upkeep a year, over its cost", "J", ge=0)
    range: float = assumption(0.5, "How far each unit cost may be off, as a share", "J", ge=0, lt=1)
