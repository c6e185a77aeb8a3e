"""Cleaning in which no sample depends on a later one, for a whole recording or chunk by chunk."""
