"""The work on each recording of a study, with its cache and its quality table."""
