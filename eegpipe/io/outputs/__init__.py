"""The files that commands write: their names, and where they go."""
