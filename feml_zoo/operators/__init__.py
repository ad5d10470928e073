"""Learned functions of one scalar, on every back end."""
