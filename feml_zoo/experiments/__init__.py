"""Specimens, their loading and what was observed."""
