"""One recording: its history, events, trials and damage."""
