"""Dynamic texture synthesis."""
