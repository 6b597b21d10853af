"""Problem and plan folders on disk, and safe writing."""
