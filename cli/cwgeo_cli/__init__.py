"""The `cwgeo` command."""
