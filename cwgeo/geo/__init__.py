"""From GIS layers to sources, candidate sites and links. Nothing here knows of the optimiser."""
