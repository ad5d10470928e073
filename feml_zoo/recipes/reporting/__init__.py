"""The evidence for a card: a fit beside its data, and what an engineer looks for first."""
