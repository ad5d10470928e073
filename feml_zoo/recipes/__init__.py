"""Training described by a TOML file."""
