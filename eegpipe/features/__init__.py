"""The feature bank: a file for each family, a registry that they join, and one engine."""

# Importing a family registers its features.
from eegpipe.features import band_power, time_domain  # noqa: F401
