"""Sources that show a part of another's frames."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from motiontex.errors import InputError
from motiontex.media.readers import Derived, Source


class Cropped(Derived):
    def __init__(self, whole: Source, box: Sequence[int]) -> None:
        super().__init__(whole)
        self.box = box

    def frames(self, start: int, stride: int) -> Iterator[np.ndarray]:
        top, left, height, width = self.box
        for frame in super().frames(start, stride):
            if top + height > frame.shape[0] or left + width > frame.shape[1]:
                raise InputError(
                    f"clip.crop=[{top},{left},{height},{width}] (top, left, height, width) reaches "
                    f"outside {self.name}, which is {frame.shape[0]} high and "
                    f"{frame.shape[1]} wide."
                )
            yield frame[top : top + height, left : left + width]


class Undamaged(Derived):
    """Ends quietly at any damage. For looking beyond the frames that were asked for."""

    def frames(self, start: int, stride: int) -> Iterator[np.ndarray]:
        with suppress(InputError):
            yield from super().frames(start, stride)


class SpriteSheet(Derived):
    """One picture's cells, row by row from the top left. Blank ones at the end are left out."""

    def __init__(self, whole: Source, rows: int, columns: int) -> None:
        super().__init__(whole)
        pictures = whole.frames(0, 1)
        sheet = next(pictures, None)
        if sheet is None or next(pictures, None) is not None:
            raise InputError(f"clip.grid cuts up one picture, and {self.name} is not just one.")
        height, width = sheet.shape[:2]
        if rows > height or columns > width:
            raise InputError(
                f"clip.grid=[{rows},{columns}] (rows, columns) has more cells than {self.name} has "
                f"pixels: it is {height} high and {width} wide."
            )
        # A sheet of 1,024 pixels may hold 6 cells.
        tops = [round(row * height / rows) for row in range(rows)]
        lefts = [round(column * width / columns) for column in range(columns)]
        self.cells = [
            sheet[top : top + height // rows, left : left + width // columns]
            for top in tops
            for left in lefts
        ]
        while len(self.cells) > (rows - 1) * columns + 1 and _is_blank(self.cells[-1]):
            self.cells.pop()
        self.length = len(self.cells)

    def frames(self, start: int, stride: int) -> Iterator[np.ndarray]:
        return iter(self.cells[start::stride])


def _is_blank(cell: np.ndarray) -> bool:
    """Clear, or of one colour but for JPEG's ringing."""
    if cell.shape[2] == 4 and not cell[..., 3].any():
        return True
    return bool(np.abs(cell - np.median(cell, axis=(0, 1))).mean() < 0.5)
