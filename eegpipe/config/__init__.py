"""Study files and recipes, and how flags are laid over them."""
