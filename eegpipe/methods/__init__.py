"""Building, tuning and fitting a method, and predicting with it."""
