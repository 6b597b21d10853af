"""Items, prices and present worth."""
