"""map.png: one sheet with the plan, its key figures and its credits."""
