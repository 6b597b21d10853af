"""Public data for a region: one file for each service. Only `web` opens connections."""
