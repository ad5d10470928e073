"""Finding, loading, saving, describing and checking models of every kind."""
