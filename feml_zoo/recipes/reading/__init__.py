"""Reading a recipe and its data. It needs NumPy alone, so that all mistakes show at once."""

from feml_zoo.recipes.reading.whole import read_whole

__all__ = ["read_whole"]
