"""The bill of each design option: the treatment itself, its land, its disposal and its upkeep."""

import numpy as np

from cwgeo.arrays import Floats
from cwgeo.problem import Problem
from cwgeo.region import Region
from cwgeo.sewers.hydraulics import PipeStock, peak_factor
from cwgeo.treatment.beds import M2_A_HECTARE
from cwgeo.treatment.costs import Item, bill_of

# Types of option that are no wetland. Their `construction` and `annual` columns give their bill.
OTHER_TYPES = ("existing_plant", "central_plant", "package_plant", "onsite")


def option_types(problem: Problem) -> np.ndarray:
    """Each option's type; empty where the table does not say."""
    details = problem.options.details
    return details["type"].to_numpy(object) if "type" in details else np.full(len(problem.options.ids), "")


def outfalls(problem: Problem, region: Region, stock: PipeStock) -> tuple[Floats, Floats, Floats]:
    """By option: its outfall's length, diameter and peak flow. The length is 0 where none is costed."""
    options, sites = problem.options, region.sites.set_index("site").loc[list(problem.sites.ids)]
    reach_m = np.hypot(sites["outfall_x"] - sites["inlet_x"], sites["outfall_y"] - sites["inlet_y"])
    length_m = reach_m.fillna(0).where(~sites["reuse"], 0).to_numpy()[options.site]
    peak_m3d = options.capacity_m3d * peak_factor(options.capacity_m3d / region.study.flow.per_person_m3d)
    diameter_mm = stock.gravity_mm(peak_m3d, np.full(len(peak_m3d), stock.sewers.least_slope))
    return length_m * ~np.isin(option_types(problem), ["existing_plant", "onsite"]), diameter_mm, peak_m3d


def option_bills(problem: Problem, region: Region, stock: PipeStock) -> Floats:
    """A bill for each row of `options`."""
    study, options, kind = region.study, problem.options, option_types(problem)
    finance, disposal = study.finance, study.disposal
    details = options.details.reindex(
        index=range(len(kind)), columns=["construction", "annual", "footprint_m2"]
    )
    built, annual, footprint_m2 = details.to_numpy(float).T
    built, annual = np.where(np.isnan(built), options.cost, built), np.nan_to_num(annual)
    footprint_m2 = np.where(
        np.isnan(footprint_m2), options.area_m2 * study.design.footprint_factor, footprint_m2
    )
    wetland, onsite, package = ~np.isin(kind, OTHER_TYPES), kind == "onsite", kind == "package_plant"
    discharges = ~onsite & (kind != "existing_plant")
    reuse = region.sites.set_index("site").loc[list(problem.sites.ids), "reuse"].to_numpy(bool)[options.site]
    per_m3d = disposal.disinfection_per_m3d + disposal.reuse_per_m3d * reuse
    equipment = discharges * (disposal.disinfection + per_m3d * options.capacity_m3d)
    outfall_m, outfall_mm, _ = outfalls(problem, region, stock)
    return bill_of(
        {
            Item.WETLANDS: built * wetland,
            Item.CENTRAL_PLANTS: built * ~(wetland | onsite | package),
            Item.PACKAGE_PLANTS: built * package,
            Item.ONSITE_SYSTEMS: built * onsite,
            Item.PRIMARY_TANKS: wetland * study.sewers.primary_tank_per_m3d * options.capacity_m3d,
            Item.DISINFECTION_AND_REUSE: equipment,
            Item.OUTFALLS: outfall_m * stock.price_per_m(outfall_mm),
            Item.LAND: footprint_m2 / M2_A_HECTARE * finance.land_per_ha,
            Item.WETLAND_UPKEEP: wetland
            * (finance.upkeep_per_plant_yr + finance.wetland_upkeep_share * built),
            Item.PLANT_UPKEEP: annual * ~(wetland | onsite),
            Item.ONSITE_UPKEEP: annual * onsite,
            Item.DISPOSAL_UPKEEP: disposal.upkeep_share * equipment
            + study.sewers.upkeep_per_m_yr * outfall_m,
        }
    )
