"""Deep networks: braindecode's by name, and storing those of skorch. Only this imports torch."""
