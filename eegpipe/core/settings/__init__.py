"""What was asked for and what was done: every setting, and the record of how data was made."""
