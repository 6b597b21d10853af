"""The jobs that users ask for, each a short chain of the steps in the other packages."""
