"""Failures that a user can mend. The commands print them as one message, with no traceback."""


class MotiontexError(Exception):
    """A run cannot start or go on; the message names the cause."""


class InputError(MotiontexError, ValueError):
    """A file or an option cannot be used."""


class Interrupted(MotiontexError):
    """The run stopped on Ctrl-C or SIGTERM, at a point from which it can go on."""


class EndedEarly(Interrupted):
    """A limit or a callback of the Trainer ended the run. It can go on, and so does a sweep."""


def is_out_of_memory(error: Exception) -> bool:
    """MPS has no class of error for it, and its words are CUDA's."""
    return isinstance(error, MemoryError) or "out of memory" in str(error)
