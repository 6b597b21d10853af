"""The words around a map: key figures, what the data could not tell, and credits."""

from cwgeo.geo.osm import is_osm
from cwgeo.study import Study
from cwgeo.study.inputs import Layer, Terrain
from cwgeo_maps.folder import PlanFolder

OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"
MOST_FILES_NAMED = 3


def dollars(amount: float) -> str:
    """An estimate to three figures, such as $1.25 million."""
    amount = float(f"{amount:.3g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if amount >= size:
            return f"${amount / size:g} {word}"
    return f"${amount:,.0f}"


def area(area_m2: float) -> str:
    """An area in the unit that suits it."""
    return f"{area_m2:,.0f} m²" if area_m2 < 10_000 else f"{area_m2 / 10_000:,.1f} ha"


def key_figures(plan: PlanFolder) -> list[tuple[str, str]]:
    """Each figure, and what it is."""
    summary, wetlands = plan.summary, plan.layers["wetlands"]
    people = summary.get("population")
    kind = "wetland" if len(wetlands) == 1 else "wetlands"
    figures = [
        (f"{len(wetlands):,}", f"{kind} on {area(wetlands['footprint_m2'].sum())}"),
        (f"{people:,.0f}", "people served")
        if people
        else (f"{wetlands['flow_m3d'].sum():,.0f}", "m³/d treated"),
        (dollars(summary["cost"]), "for wetlands and sewers"),
    ]
    for key, words in (("pass_rate", "as designed"), ("pass_rate_real_beds", "over real beds")):
        if summary.get(key) is not None:
            figures.append((f"{summary[key]:.1%}", f"lowest pass rate, {words}"))
    return figures


def data_gaps(plan: PlanFolder) -> str:
    """The screens that had no data, as a warning; empty if there are none."""
    gaps = []
    if absent := [row["screen"] for row in plan.facts["screens"] if row["status"] == "no data"]:
        gaps.append(f"Not screened, for lack of data: {', '.join(absent)}.")
    if (terrain := plan.facts["terrain"]) and terrain["unknown_share"] > 0.01:
        gaps.append(f"Slope is unknown on {terrain['unknown_share']:.0%} of the area.")
    return " ".join([*gaps, "Check each site on the ground."]) if gaps else ""


def data_credits(study: Study) -> list[str]:
    """Each layer's `credit`, or else its file's name. OpenStreetMap's licence always asks for credit."""
    layers = [study.sources, study.sources.join, study.streets, study.area, study.served, study.sites]
    named: list[Layer | Terrain | None] = [*layers, *study.exclude, study.terrain]
    found = []
    for layer in filter(None, named):
        paths = layer.path if isinstance(layer.path, list) else [layer.path]
        from_osm = is_osm(paths[0]) or paths[0].suffix.lower() == ".graphml"
        if layer.credit:
            found.append(layer.credit)
        elif not from_osm:
            more = len(paths) - MOST_FILES_NAMED
            names = ", ".join(path.name for path in paths[:MOST_FILES_NAMED])
            found.append(f"{names} and {more} more" if more > 0 else names)
        if from_osm and "OpenStreetMap" not in (layer.credit or ""):
            found.append(OSM_CREDIT)
    return list(dict.fromkeys(found))
