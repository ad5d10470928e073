"""Model folders: their format, and where they come from."""
