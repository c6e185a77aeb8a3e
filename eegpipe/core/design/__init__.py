"""Which rows belong together: their subjects, sessions, trials and times."""
