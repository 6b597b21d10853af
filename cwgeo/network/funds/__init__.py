"""Serving the most homes that given funds allow."""
