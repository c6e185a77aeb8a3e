"""From predictions to scores, with their intervals, chance levels and tests."""
