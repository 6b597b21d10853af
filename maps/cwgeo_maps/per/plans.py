"""Reading a plan folder, and saying what it lacks for a report."""

from pathlib import Path

from cwgeo.errors import InputError, some
from cwgeo.records import read_record
from cwgeo.store.output import recover
from cwgeo_maps.folder import PlanFolder, read_plan_folder

NETWORK_LAYERS = ("pipes", "pumps", "connections")


def read_costed_plan(folder: Path) -> PlanFolder:
    """A plan with its network and its bill."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the folder that `cwgeo run` wrote.")
    recover(folder)
    if not (folder / "summary.json").is_file():
        raise InputError(f"{folder} has no summary.json. Name the folder that `cwgeo run` wrote.")
    summary = read_record(folder / "summary.json")
    if summary.get("cost") is None:
        raise InputError(f"{folder} holds no plan to export: its status is {summary.get('status')}.")
    if not summary.get("project"):
        raise InputError(
            f"{folder} has no geometry, so no pipes, homes or maps. Make the plan from a study, with `cwgeo "
            "run`."
        )
    if "monthly_bill" not in summary["project"]:
        raise InputError(
            f"{folder} is from an earlier release, and lacks the count of users and the monthly bill. Make "
            "the plan again with `cwgeo run`, or without the study's layers with `cwgeo solve "
            f"{folder / 'problem'} --out NEW`."
        )
    if not (folder / "plan.gpkg").is_file():
        raise InputError(f"{folder} has no plan.gpkg. `cwgeo report {folder}` rebuilds it.")
    plan = read_plan_folder(folder)
    if absent := [name for name in NETWORK_LAYERS if name not in plan.layers]:
        raise InputError(
            f"{folder / 'plan.gpkg'} lacks the layers {some(absent)}. Move it away, and `cwgeo report "
            f"{folder}` rebuilds it."
        )
    return plan
