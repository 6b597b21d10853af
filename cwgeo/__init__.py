"""Plan decentralised wastewater treatment with constructed wetlands.

The names here are the public interface; everything else may change. Each is imported when it is first used,
so that `import cwgeo` does not load the GIS stack.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cwgeo.errors import CwgeoError, InfeasibleError, InputError, NoPlanError

if TYPE_CHECKING:
    from cwgeo.assess.evaluation import Evaluation as Evaluation
    from cwgeo.io.problem_folder import read_problem as read_problem
    from cwgeo.jobs.batch import Batch as Batch
    from cwgeo.jobs.batch import batch as batch
    from cwgeo.jobs.check import Findings as Findings
    from cwgeo.jobs.check import check as check
    from cwgeo.jobs.compare import Comparison as Comparison
    from cwgeo.jobs.compare import compare as compare
    from cwgeo.jobs.demo import run_demo as run_demo
    from cwgeo.jobs.demo import write_demo_layers as write_demo_layers
    from cwgeo.jobs.evaluate import evaluate as evaluate
    from cwgeo.jobs.fetch import FetchedStudy as FetchedStudy
    from cwgeo.jobs.fetch import fetch_study as fetch_study
    from cwgeo.jobs.frontier import Frontier as Frontier
    from cwgeo.jobs.frontier import frontier as frontier
    from cwgeo.jobs.init import Draft as Draft
    from cwgeo.jobs.init import init as init
    from cwgeo.jobs.prepare import prepare as prepare
    from cwgeo.jobs.report import report as report
    from cwgeo.jobs.results import Result as Result
    from cwgeo.jobs.run import run as run
    from cwgeo.jobs.solve import solve as solve
    from cwgeo.models.build import build_model as build_model
    from cwgeo.plan import Plan as Plan
    from cwgeo.problem import Problem as Problem
    from cwgeo.study import Study as Study
    from cwgeo.study import read_study as read_study
    from cwgeo.treatment.kinetics import bed_area_m2 as bed_area_m2

_HOMES = {
    "Batch": "jobs.batch",
    "Comparison": "jobs.compare",
    "Draft": "jobs.init",
    "Evaluation": "assess.evaluation",
    "FetchedStudy": "jobs.fetch",
    "Frontier": "jobs.frontier",
    "Findings": "jobs.check",
    "Plan": "plan",
    "Problem": "problem",
    "Result": "jobs.results",
    "Study": "study",
    "batch": "jobs.batch",
    "bed_area_m2": "treatment.kinetics",
    "build_model": "models.build",
    "check": "jobs.check",
    "compare": "jobs.compare",
    "evaluate": "jobs.evaluate",
    "fetch_study": "jobs.fetch",
    "frontier": "jobs.frontier",
    "init": "jobs.init",
    "prepare": "jobs.prepare",
    "read_problem": "io.problem_folder",
    "read_study": "study",
    "report": "jobs.report",
    "run": "jobs.run",
    "run_demo": "jobs.demo",
    "solve": "jobs.solve",
    "write_demo_layers": "jobs.demo",
}

__all__ = ["CwgeoError", "InfeasibleError", "InputError", "NoPlanError"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cwgeo' has no attribute {name!r}")
    return getattr(import_module(f"cwgeo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
