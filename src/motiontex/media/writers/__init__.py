"""A writer is a context manager that yields a function, which takes one frame at a time."""

from collections.abc import Callable

import numpy as np

Write = Callable[[np.ndarray], None]  # (H, W, 3) bytes, or (H, W, 4) with straight alpha
