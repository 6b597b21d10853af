"""Flows, sizes, levels and pumps of pipes."""
