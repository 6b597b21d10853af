"""plan.qgz: the layers in groups, with paths relative to the folder so that it can be moved."""

import warnings
from pathlib import Path
from xml.etree.ElementTree import Element
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from pyproj import CRS

from cwgeo_maps.captions import data_credits
from cwgeo_maps.folder import PlanFolder
from cwgeo_maps.phases import phases_drawn
from cwgeo_maps.qgis.elements import document, element
from cwgeo_maps.qgis.looks import LOOKS, closer_than
from cwgeo_maps.qgis.relief import closest_scale, relief_style
from cwgeo_maps.qgis.styles import layer_style

# From the top of the map down.
GROUPS = {
    "Plan": {
        "cells": "Cells",
        "wetlands": "Wetlands",
        "pumps": "Pumps",
        "crossings": "Crossings",
        "nodes": "Nodes",
        "connections": "Homes, coloured by wetland",
        "sources": "Sources, coloured by wetland",
        "source_features": "Sources before gathering",
        "pipes": "Pipes",
        "sewers": "Sewer routes, one for each link",
    },
    "Context": {
        "boundary": "Study area",
        "streets": "Streets",
        "easements": "Easements",
        "barriers": "Barriers",
        "receiving": "Receiving waters",
        "water": "Water",
    },
    "Land": {
        "candidate_sites": "Candidate sites",
        "service_areas": "Service areas, roughly",
        "served": "Already sewered",
        "relief": "Shaded relief",
        "screened_land": "Land screened out",
    },
}
ONLY_IF_ANY = ("crossings", "cells")
PHASED_TITLES = {"connections": "Homes, coloured by phase", "pipes": "Pipes, coloured by phase"}
MARGIN, LEAST_MARGIN_M = 0.06, 150
CORNERS = ("xmin", "ymin", "xmax", "ymax")


def write_project(plan: PlanFolder, path: Path) -> None:
    """Write a project for the plan.gpkg beside `path`."""
    crs, hidden = plan.layers["wetlands"].crs, _hidden(plan)
    tree, layers = element("layer-tree-group"), element("projectlayers")
    for heading, titles in GROUPS.items():
        group = element("layer-tree-group", name=heading, checked="Qt::Checked", expanded=True)
        for name, usual in titles.items():
            title = PHASED_TITLES.get(name, usual) if phases_drawn(plan.layers) else usual
            if (layer := _layer(plan, name, title)) is None:
                continue
            layers.append(layer)
            node = element(
                "layer-tree-layer",
                id=layer.findtext("id"),
                name=title,
                source=layer.findtext("datasource"),
                providerKey=layer.findtext("provider"),
                checked="Qt::Unchecked" if name in hidden else "Qt::Checked",
                expanded=name not in {*hidden, "relief", "water"},
            )
            group.append(node)
        tree.append(group)
    view = dict(zip(CORNERS, _view(plan), strict=True))
    canvas = element(
        "mapcanvas",
        element("units", "meters"),
        element("extent", *(element(corner, str(value)) for corner, value in view.items())),
        element("destinationsrs", _crs(crs)),
        name="theMapCanvas",
    )
    about = element("abstract", f"Made with cwgeo. Data: {'; '.join(data_credits(plan.study))}.")
    text = document(
        element("title", plan.study.name),
        element("projectCrs", _crs(crs)),
        tree,
        canvas,
        layers,
        _properties(),
        element("projectMetadata", element("title", plan.study.name), about),
        element("ProjectViewSettings", element("DefaultViewExtent", _crs(crs), **view)),
        projectname=plan.study.name,
    )
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}.qgs", text)


def _hidden(plan: PlanFolder) -> set[str]:
    """The nodes, and of layers that show the same thing, those that say less."""
    hidden = {"nodes", "sources", "source_features"}
    if phases_drawn(plan.layers):
        hidden.add("service_areas")  # their colours are the wetlands'
    if plan.optional("connections") is None:
        gathered = len(plan.layers["source_features"]) > len(plan.layers["sources"])
        hidden.remove("source_features" if gathered else "sources")
    return hidden | {"sewers"} if len(plan.layers.get("pipes", ())) else hidden


def _layer(plan: PlanFolder, name: str, title: str) -> Element | None:
    if name == "relief" and plan.relief_file:
        kind, provider, source = "raster", "gdal", "./problem/relief.tif"
        style, crs = relief_style(plan.relief_file), plan.layers["wetlands"].crs
        shown = {"hasScaleBasedVisibilityFlag": 1, "minScale": 0, "maxScale": closest_scale(plan.relief_file)}
    elif name == "water" and len(water := plan.layers["screened_land"].query("reason == 'water'")):
        # Drawn again over the service areas' tints, so that it always looks like water.
        kind, provider = "vector", "ogr"
        source = "./plan.gpkg|layername=screened_land|subset=\"reason\" = 'water'"
        style, crs, shown = layer_style("screened_land", water), water.crs, {}
    elif name in LOOKS and name in plan.layers and (name not in ONLY_IF_ANY or len(plan.layers[name])):
        kind, provider, source = "vector", "ogr", f"./plan.gpkg|layername={name}"
        style, crs = layer_style(name, plan.layers[name], phases_drawn(plan.layers)), plan.layers[name].crs
        shown = {"labelsEnabled": 1}
        if name in ("connections", "nodes") and (scale := closer_than(len(plan.layers[name]))):
            shown |= {"hasScaleBasedVisibilityFlag": 1, "minScale": scale, "maxScale": 0}
    else:
        return None
    return element(
        "maplayer",
        element("id", f"cwgeo_plan_{name}"),  # QGIS replaces an id of ten letters or fewer
        element("datasource", source),
        element("layername", title),
        element("srs", _crs(crs)),
        element("provider", provider, encoding="UTF-8"),
        *style,
        type=kind,
        **shown,
    )


def _view(plan: PlanFolder) -> list[float]:
    """The works with a margin: a study area can be far larger than the part that is planned."""
    framed = map(plan.optional, ("wetlands", "sewers", "connections", "source_features"))
    bounds = np.array([layer.total_bounds for layer in framed if layer is not None])
    low, high = np.nanmin(bounds[:, :2], axis=0), np.nanmax(bounds[:, 2:], axis=0)
    margin = max(LEAST_MARGIN_M, MARGIN * (high - low).max())
    return np.concatenate([low - margin, high + margin]).round().tolist()


def _crs(crs: CRS) -> Element:
    authority = crs.to_authority(min_confidence=100)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that a PROJ string says less
        proj = crs.to_proj4()
    return element(
        "spatialrefsys",
        element("wkt", crs.to_wkt()),
        element("proj4", proj),
        element("authid", ":".join(authority or ())),
        element("description", crs.name),
        element("geographicflag", "false"),
    )


def _properties() -> Element:
    return element(
        "properties",
        element("Paths", element("Absolute", "false", type="bool")),
        # Without this, QGIS ignores the project's CRS.
        element("SpatialRefSys", element("ProjectionsEnabled", "1", type="int")),
        element(
            "Measurement",
            element("DistanceUnits", "meters", type="QString"),
            element("AreaUnits", "m2", type="QString"),
        ),
    )
