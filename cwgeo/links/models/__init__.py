"""The Pyomo models: one small function for each family of constraints, composed in `build`."""
