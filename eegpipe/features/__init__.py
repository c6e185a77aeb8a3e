"""The feature bank: a file for each family, a registry that they join, and one engine."""
