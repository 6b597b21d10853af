"""Runs in QGIS's own Python: does what an analyst would, and writes what it saw as JSON.

python qgis_probe.py RESULT.json ACTION ARGUMENT...
"""

import json
import os
import sys
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
    edit,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QSize


def render(layers, crs, extent, path):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setOutputSize(QSize(1200, 900))
    settings.setOutputDpi(96)
    settings.setExtent(extent)
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(path))
    labels = job.takeLabelingResults().labelsWithinRect(settings.visibleExtent())
    return {
        "errors": [error.message for error in job.errors()],
        "labels": [each.labelText for each in labels],
    }


def describe(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    undrawn = 0
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        undrawn += not renderer.willRenderFeature(feature, context)
    renderer.stopRender(context)
    texts = [
        stroke.dataDefinedProperties().property(key).expressionString()
        for symbol in renderer.symbols(context)
        for stroke in symbol.symbolLayers()
        for key in stroke.dataDefinedProperties().propertyKeys()
    ]
    return {
        "legend": [item.label() for item in renderer.legendSymbolItems()],
        "undrawn": undrawn,
        "bad_expressions": [text for text in texts if QgsExpression(text).hasParserError()],
        "aliases": {field.name(): field.alias() for field in layer.fields()},
        "widgets": {field.name(): field.editorWidgetSetup().type() for field in layer.fields()},
    }


def tree(project):
    return {
        node.name(): {
            "valid": node.layer().isValid(),
            "shown": node.isVisible(),
            "scales": [node.layer().isInScaleRange(scale) for scale in (5000, 500_000)],
            "source": node.layer().source(),
        }
        for node in project.layerTreeRoot().findLayers()
    }


def look(folder, pictures):
    """Open the project, then drag each layer in; draw both, whole and close to the largest wetland."""
    project, canvas = QgsProject.instance(), QgsMapCanvas()
    canvas.setObjectName("theMapCanvas")
    assert project.read(f"{folder}/plan.qgz"), project.error()
    root, whole = project.layerTreeRoot(), project.viewSettings().defaultViewExtent()
    sources = [layer.source() for layer in root.layerOrder() if isinstance(layer, QgsVectorLayer)]
    dragged = {each.split("layername=")[1]: QgsVectorLayer(each) for each in sources if "|subset" not in each}
    built = list(dragged["wetlands"].getFeatures()) or dragged["connections"].getFeatures()
    largest = max(built, key=lambda feature: feature.geometry().area()).geometry()
    close = QgsRectangle(largest.boundingBox())
    close.grow(max(250, 2 * close.width()))
    views = {
        "whole": (root.checkedLayers(), whole),
        "close": (root.checkedLayers(), close),
        "dragged": (list(dragged.values()), whole),
    }
    return {
        "title": project.title(),
        "crs": project.crs().authid(),
        "groups": [group.name() for group in root.findGroups()],
        "tree": tree(project),
        "in_view": canvas.extent().contains(dragged["wetlands"].extent()),
        "dragged": {name: describe(layer) for name, layer in dragged.items()},
        "views": {
            name: render(layers, project.crs(), extent, f"{pictures}-{name}.png")
            for name, (layers, extent) in views.items()
        },
    }


def edit_sites(geopackage, delete, move, force, forbid):
    layer = QgsVectorLayer(f"{geopackage}|layername=candidate_sites")
    sites = {feature["site"]: feature.id() for feature in layer.getFeatures()}
    build = layer.fields().indexOf("build")
    choices = [
        value for choice in layer.editorWidgetSetup(build).config()["map"] for value in choice.values()
    ]
    with edit(layer):
        layer.deleteFeature(sites[delete])
        layer.translateFeature(sites[move], 0, 40)
        layer.changeAttributeValue(sites[force], build, choices[1])
        layer.changeAttributeValue(sites[forbid], build, choices[2])
    return {"choices": choices}


def toolbox(runs):
    """Run the script that is installed in the profile, once for each named set of parameters."""
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))
    from processing.core.Processing import Processing

    Processing.initialize()
    return {name: run_script(each, cancel=name == "cancelled") for name, each in json.loads(runs).items()}


def run_script(parameters, cancel):
    """Variables are set as QGIS's launchers set them; cwgeo could not start with these."""
    import processing

    QgsProject.instance().clear()
    lines, percents = [], []

    class Feedback(QgsProcessingFeedback):
        def pushInfo(self, line):
            lines.append(line)
            if cancel and " s  " in line:
                self.cancel()

    feedback, context = Feedback(), QgsProcessingContext()
    feedback.progressChanged.connect(percents.append)
    context.setProject(QgsProject.instance())
    before = dict(os.environ)
    os.environ.update(dict.fromkeys(["PYTHONHOME", "PYTHONPATH", "GDAL_DATA", "PROJ_LIB"], "/only/for/qgis"))
    try:
        result = processing.run("script:cwgeo_run", parameters, feedback=feedback, context=context)
    except QgsProcessingException as error:
        result = {"error": str(error)}
    os.environ.clear()
    os.environ.update(before)
    return {"result": result, "lines": lines, "percents": percents, "tree": tree(QgsProject.instance())}


def main():
    result, action, *arguments = sys.argv[1:]
    application = QgsApplication([], True)
    application.initQgis()
    warnings = []

    def note(message, tag, level):
        if level in (Qgis.Warning, Qgis.Critical):
            warnings.append(f"{tag}: {message}")

    application.messageLog().messageReceived.connect(note)
    seen = {"look": look, "edit_sites": edit_sites, "toolbox": toolbox}[action](*arguments)
    application.processEvents()
    Path(result).write_text(json.dumps({**seen, "warnings": warnings, "version": Qgis.QGIS_VERSION}))
    os._exit(0)  # QGIS can crash while Python frees its objects in no set order


if __name__ == "__main__":
    main()
