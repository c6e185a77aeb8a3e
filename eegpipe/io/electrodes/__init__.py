"""Files of electrode positions."""
