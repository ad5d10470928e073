"""Judging a recipe's law, and its rivals, by records that they were not trained on."""
