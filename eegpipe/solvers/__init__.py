"""Pure maths on arrays. Throughout, X is (rows, features) and Y is (rows, classes)."""
