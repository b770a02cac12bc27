"""Dynamic texture synthesis: new video of fire, water or smoke from a short clip."""

from motiontex.api import synthesize
from motiontex.errors import InputError, MotiontexError

__all__ = ["InputError", "MotiontexError", "synthesize"]
