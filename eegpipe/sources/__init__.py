"""From what the user gives to recordings, stored features and their labels."""
