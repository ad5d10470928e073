"""Operators composed by known physics, at one material point."""
