"""Many studies at once: the cases, what is done already, the cluster, and the table of results."""
