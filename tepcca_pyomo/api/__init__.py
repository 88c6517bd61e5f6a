"""The public functions and classes, which only check their arguments and delegate."""
