"""Whole scenes: each region plays its own footage from other moments, joined where they agree."""
