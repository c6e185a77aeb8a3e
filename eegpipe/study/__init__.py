"""A whole study: settings, batch execution and the saved pipeline."""
