"""The theory, one file per method."""
