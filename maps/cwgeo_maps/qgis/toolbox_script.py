"""cwgeo in the QGIS Processing toolbox.

`cwgeo install-qgis` copies this file into a QGIS profile. It runs in QGIS's own Python, which may be as old
as 3.7, so it imports nothing from cwgeo and calls the `cwgeo` command instead.
"""

from __future__ import annotations

import os
import queue
import re
import shutil
import subprocess
import threading
import time
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProject,
)

COMMAND = "cwgeo"
MODELS = ["as in the study", "cost", "reliable", "box", "concave", "joint"]
BASES = ["as in the study", "real_beds", "as_designed"]
# QGIS points these at its own Python and libraries, which are not the ones that cwgeo was built for.
QGIS_VARIABLES = (
    *("PYTHON", "__PYVENV", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "QGIS_", "QT_", "OSGEO4W_"),
    *("LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_", "FORCE_COLOR", "TTY_"),
)
LAST_STEPS = {
    "Laying the pipes": 76,
    "Proving a bound": 76,
    "Judging the plan": 84,
    "Writing the GeoPackage": 88,
    "Drawing the maps": 93,
}


def clean_environment() -> dict[str, str]:
    """This process's environment without what QGIS added for itself."""
    clean = {name: value for name, value in os.environ.items() if not name.upper().startswith(QGIS_VARIABLES)}
    if os.environ.get("OSGEO4W_ROOT"):  # Windows finds libraries through PATH
        root, folders = Path(os.environ["OSGEO4W_ROOT"]), clean.get("PATH", "").split(os.pathsep)
        clean["PATH"] = os.pathsep.join(each for each in folders if root not in Path(each).parents)
    return {**clean, "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}


def follow(process: subprocess.Popen, feedback: Any) -> list[str]:
    """Show a process's lines until it ends or the user cancels, and return them."""
    waiting: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        for line in process.stdout or ():
            waiting.put(line.rstrip())
        waiting.put(None)

    threading.Thread(target=read, daemon=True).start()
    lines: list[str] = []
    started, reached = time.monotonic(), 0
    while not feedback.isCanceled():
        seconds = time.monotonic() - started  # how long the early steps take is not known
        feedback.setProgress(max(reached, 75 * seconds / (seconds + 30)))
        try:
            line = waiting.get(timeout=0.2)
        except queue.Empty:
            continue
        if line is None:
            process.wait()
            break
        lines.append(line)
        reached = next((percent for step, percent in LAST_STEPS.items() if line.endswith(step)), reached)
        (feedback.pushWarning if line.startswith("Warning:") else feedback.pushInfo)(line)
    return lines


def load_plan(folder: Path, project: QgsProject) -> None:
    """Add the layers of plan.qgz as one group, and leave the rest of the user's project as it is."""
    plan = QgsProject()
    if not plan.read(str(folder / "plan.qgz")):
        raise QgsProcessingException(f"{folder / 'plan.qgz'} cannot be opened: {plan.error()}")
    if not project.mapLayers():
        project.setCrs(plan.crs())
    top = project.layerTreeRoot().insertGroup(0, plan.title() or folder.name)
    for group in plan.layerTreeRoot().findGroups():
        copy = top.addGroup(group.name())
        for node in group.findLayers():
            added = copy.addLayer(project.addMapLayer(node.layer().clone(), False))
            added.setItemVisibilityChecked(node.itemVisibilityChecked())
            added.setExpanded(node.isExpanded())
    if utils.iface is not None:
        utils.iface.mapCanvas().setReferencedExtent(plan.viewSettings().defaultViewExtent())


class RunStudy(QgsProcessingAlgorithm):
    """`cwgeo run`, and its result on the map."""

    folder: Path | None = None

    def name(self) -> str:
        return "cwgeo_run"

    def displayName(self) -> str:
        return "Plan wetlands for a study"

    def group(self) -> str:
        return "cwgeo"

    def groupId(self) -> str:
        return "cwgeo"

    def shortHelpString(self) -> str:
        return (
            "Runs a cwgeo study file and adds the plan to the map. Save your edits first: cwgeo reads the "
            "files, not the open layers. Give each run its own folder. With funds, it serves the most homes "
            "that they allow; several amounts are phases."
        )

    def createInstance(self) -> RunStudy:
        return RunStudy()

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("STUDY", "Study file", extension="toml"))
        self.addParameter(QgsProcessingParameterEnum("MODEL", "Model", MODELS, defaultValue=0))
        self.addParameter(
            QgsProcessingParameterEnum("BASIS", "Basis of the pass rate", BASES, defaultValue=0)
        )
        self.addParameter(
            QgsProcessingParameterNumber("TIME_LIMIT", "Time limit (seconds)", optional=True, minValue=1)
        )
        self.addParameter(
            QgsProcessingParameterString("FUNDS", "Funds for each phase, such as 5M 4M", optional=True)
        )
        command = QgsProcessingParameterString("COMMAND", "The cwgeo command", COMMAND)
        command.setFlags(command.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(command)
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Plan folder"))
        self.addOutput(QgsProcessingOutputFile("GEOPACKAGE", "GeoPackage"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, str]:
        environment, name = clean_environment(), self.parameterAsString(parameters, "COMMAND", context)
        command = shutil.which(name, path=environment.get("PATH"))
        if command is None:
            raise QgsProcessingException(
                f"{name} was not found. Run `cwgeo install-qgis` again, or give its path under Advanced."
            )
        study = Path(self.parameterAsFile(parameters, "STUDY", context)).absolute()
        folder = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
        arguments = [command, "run", str(study), "--out", str(folder)]
        for key, choices in (("MODEL", MODELS), ("BASIS", BASES)):
            chosen = self.parameterAsEnum(parameters, key, context)
            if chosen:
                arguments += [f"--{key.lower()}", choices[chosen]]
        if self.parameterAsInt(parameters, "TIME_LIMIT", context):
            arguments += ["--time-limit", str(self.parameterAsInt(parameters, "TIME_LIMIT", context))]
        # A comma between digits is part of an amount, as in 5,000,000.
        amounts = re.split(r"[\s;]+|,(?!\d{3}(?!\w))", self.parameterAsString(parameters, "FUNDS", context))
        arguments += [f"--funds={amount}" for amount in amounts if amount]
        feedback.pushCommandInfo(subprocess.list2cmdline(arguments))
        try:
            process = subprocess.Popen(
                arguments,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QgsProcessingException(f"{command} cannot be started: {error}") from None
        try:
            lines = follow(process, feedback)
        finally:
            process.kill()  # safe: cwgeo replaces a folder's files only at the end, under a journal
            process.wait()
        if feedback.isCanceled():
            return {}
        if process.returncode:
            first = next((n for n, line in enumerate(lines) if line.startswith("Error:")), -5)
            ending = f"cwgeo ended with status {process.returncode}."
            raise QgsProcessingException("\n".join([*lines[first:], ending]))
        self.folder = folder
        feedback.setProgress(100)
        return {
            "OUTPUT": str(folder),
            "GEOPACKAGE": str(folder / "plan.gpkg"),
            "REPORT": str(folder / "report.html"),
        }

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, str]:
        """Only this step runs in the main thread, where a project may be changed."""
        if self.folder is not None and context.project() is not None:
            load_plan(self.folder, context.project())
        return {}
