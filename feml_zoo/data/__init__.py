"""Measurements: reading tables, and fetching published ones."""
