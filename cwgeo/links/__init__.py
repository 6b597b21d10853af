"""The draft's five models, in which each source pays for its own link."""
