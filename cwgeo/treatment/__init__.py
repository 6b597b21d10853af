"""Wetlands as treatment: kinetics, design options, influent and costs."""
