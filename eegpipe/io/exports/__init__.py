"""Cleaned recordings in the formats of other tools, and what lets eegpipe read them back whole."""
