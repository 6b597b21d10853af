"""Files on disk: tables, problem folders, plan folders, and writing that loses nothing."""
