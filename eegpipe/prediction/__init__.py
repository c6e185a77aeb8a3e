"""Saved pipelines: their file, and applying them to new recordings."""
