"""A model that is ready to run, and one run of it with its requirements."""
