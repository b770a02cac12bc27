"""One run from its config to its output folder."""
