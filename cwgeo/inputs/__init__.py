"""Untidy tables, layers and rasters become clean ones."""
