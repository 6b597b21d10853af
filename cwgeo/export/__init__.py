"""A plan joined to its region, as the layers of plan.gpkg."""
