"""Model folders: their format, their cards, and where they come from."""
