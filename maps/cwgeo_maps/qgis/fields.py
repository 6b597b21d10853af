"""How fields read in QGIS's tables and forms: names with units, decimals, and drop-downs."""

from xml.etree.ElementTree import Element

import geopandas as gpd

from cwgeo.study.base import POLLUTANTS
from cwgeo_maps.qgis.elements import element, option

# Each field's alias and, for a number, the decimals shown.
FIELDS: dict[str, tuple[str, int | None]] = {
    "aerated_m2": ("Aerated bed (m²)", 0),
    "area_m2": ("Bed area (m²)", 0),
    "bod_load_g_m2d": ("BOD load (g/m²/d)", 1),
    "build": ("Build here?", None),
    "capacity_m3d": ("Capacity (m³/d)", 1),
    "cells": ("Cells", None),
    "colour": ("Colour class", None),
    "connection": ("Connection", None),
    "cost": ("Cost ($)", 0),
    "depth_max_m": ("Greatest depth (m)", 2),
    "diameter_mm": ("Diameter (mm)", 0),
    "disposal": ("Disposal of the effluent", None),
    "dwellings": ("Dwellings", 1),
    "effluent_ecoli": ("Effluent E. coli (per 100 mL)", 0),
    "energy_kwh_yr": ("Energy (kWh/yr)", 0),
    "feature": ("Id in the input", None),
    "features": ("Input features gathered", None),
    "fill": ("Share of capacity used (0 to 1)", 2),
    "flow_m3d": ("Flow (m³/d)", 2),
    "footprint_m2": ("Footprint (m²)", 0),
    "french_m2": ("French raw-sewage beds (m²)", 0),
    "from_node": ("From node", None),
    "ground_down_m": ("Ground, downstream (m)", 2),
    "ground_m": ("Ground (m)", 2),
    "ground_up_m": ("Ground, upstream (m)", 2),
    "head_m": ("Head (m)", 1),
    "infiltration_m3d": ("Infiltration (m³/d)", 2),
    "invert_down_m": ("Invert, downstream (m)", 2),
    "invert_up_m": ("Invert, upstream (m)", 2),
    "kind": ("Kind", None),
    "land_m2": ("Usable land (m²)", 0),
    "length_m": ("Length (m)", 0),
    "lot_m2": ("Lot (m²)", 0),
    "months_in_breach": ("Months in breach, of 60", 1),
    "name": ("Name", None),
    "network_cost": ("Whole project, with pipes and pumps ($)", 0),
    "node": ("Node", None),
    "onsite_possible": ("Could be treated on site", None),
    "open_water_m2": ("Open water (m²)", 0),
    "option": ("Design option", None),
    "pass_rate": ("Pass rate over influent alone (0 to 1)", 3),
    "pass_rate_real_beds": ("Pass rate on real beds (0 to 1)", 3),
    "passed_by": ("Waits beside a sewer", None),
    "peak_m3d": ("Peak flow (m³/d)", 1),
    "phase": ("Phase", None),
    "placed": ("Placed along a street, not known", None),
    "population": ("People", 0),
    "power_kw": ("Power (kW)", 2),
    "priority": ("Priority", None),
    "pumped": ("Has its own pump", None),
    "reason": ("Screened out for", None),
    "bed": ("Bed", None),
    "parcel": ("Parcel", None),
    "owner": ("Owner", None),
    "land_cost": ("Land ($)", 0),
    "earthwork_m3": ("Earthwork (m³)", 0),
    "barrier": ("Barrier", None),
    "crossing": ("Each crossing ($); empty for never", 0),
    "receiving": ("Receiving water", None),
    "reuse": ("Effluent reused here?", None),
    "role": ("Role", None),
    "service": ("Service", None),
    "sewer_cost": ("Cost of links ($)", 0),
    "sewer_m": ("Length of links (m)", 0),
    "share": ("Share of the source's flow (0 to 1)", 2),
    "site": ("Site", None),
    "slope_pct": ("Slope (%)", 1),
    "source": ("Source", None),
    "sources": ("Sources served", None),
    "subsurface_m2": ("Subsurface bed (m²)", 0),
    "to_node": ("To node", None),
    "type": ("Type", None),
    "underloaded": ("Underloaded", None),
    "units": ("Units bought", None),
    "unsewered_m3d": ("Flow on site or waiting (m³/d)", 2),
    "used": ("Used in this plan", None),
    "vertical_m2": ("Vertical-flow bed (m²)", 0),
    "wetlands": ("Wetlands that share the flow", None),
    **{name: (f"Own {name} limit (mg/L)", None) for name in POLLUTANTS},
}
YES_OR_NO = [{"yes": "yes"}, {"no": "no"}]
CHOICES = {"build": [{"(let cwgeo choose)": ""}, *YES_OR_NO], "reuse": [{"(not stated)": ""}, *YES_OR_NO]}
NAMING_FIELDS = ("connection", "node", "feature", "source", "site", "reason", "name")


def field_settings(frame: gpd.GeoDataFrame) -> list[Element]:
    """The aliases and widgets of the fields that cwgeo knows, and the field that names a feature."""
    aliases, widgets = element("aliases"), element("fieldConfiguration")
    for name in frame.columns:
        alias, decimals = FIELDS.get(name, ("", None))
        if name.startswith("effluent_") and not alias:
            alias, decimals = f"Effluent {name.removeprefix('effluent_')} (mg/L)", 2
        if alias:
            aliases.append(element("alias", field=name, name=alias))
        if name in CHOICES and frame[name].dtype.kind == "O":
            widgets.append(_widget(name, "ValueMap", {"map": CHOICES[name]}))
        elif decimals is not None and frame[name].dtype.kind == "f":
            limits = {"Min": -1e15, "Max": 1e15, "Step": 1.0, "Style": "SpinBox"}
            widgets.append(_widget(name, "Range", {"AllowNull": True, "Precision": decimals, **limits}))
    naming = next((name for name in NAMING_FIELDS if name in frame), "fid")
    return [widgets, aliases, element("previewExpression", f'"{naming}"')]


def _widget(field: str, kind: str, settings: dict[str, object]) -> Element:
    return element("field", element("editWidget", element("config", option(settings)), type=kind), name=field)
