"""The feml-zoo command."""
