"""From a plan's links to pipes and pumps, their cost, and plans that are better for that cost."""
