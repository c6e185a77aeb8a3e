"""The commands: a study, and what is made from it."""
