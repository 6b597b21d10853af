"""Styles, a project and a toolbox script for QGIS 3.22 and later, all written without QGIS."""
