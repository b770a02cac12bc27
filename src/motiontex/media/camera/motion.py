"""How a camera moved, and the part of the picture that it never lost."""

from dataclasses import dataclass

import cv2
import numpy as np

LEAST_KEPT = 0.7  # of the width and of the height

Window = tuple[float, float, float, float]  # top, left, height, width, as shares of the picture
WHOLE: Window = (0, 0, 1, 1)


@dataclass(frozen=True)
class Motion:
    """A pose for each frame that could be followed, as `Cells` defines them."""

    poses: np.ndarray  # (T, 2) complex
    size: complex  # width + i height, in the pixels of the poses

    @property
    def reach(self) -> float:
        """The furthest that a corner strays, as a share of the short side."""
        strays = (self.poses[:, :1] - 1) * self._corners() + self.poses[:, 1:]
        return float(abs(strays).max()) / self._short_side()

    @property
    def tremor(self) -> float:
        """How far it strays from a smooth path, as a share of the short side."""
        shifts = self.poses[:, 1]
        return (
            float((shifts - smoothed(shifts, max(len(shifts) / 8, 2))).std()) / self._short_side()
        )

    @property
    def usable_frames(self) -> int:
        """How many, from the first, share enough of the picture."""
        top_left, bottom_right = self._shared()
        kept = bottom_right - top_left
        return int(
            (np.minimum(kept.real / self.size.real, kept.imag / self.size.imag) >= LEAST_KEPT).sum()
        )

    def window(self) -> Window:
        """What every frame shows of the first one's picture."""
        start, end = (complex(corner[-1] + self.size / 2) for corner in self._shared())
        width, height = self.size.real, self.size.imag
        return (
            start.imag / height,
            start.real / width,
            (end - start).imag / height,
            (end - start).real / width,
        )

    def _shared(self) -> tuple[np.ndarray, np.ndarray]:
        """The top left and bottom right of what all frames up to each one show."""
        seen = (self._corners() - self.poses[:, 1:]) / self.poses[:, :1]
        seen = np.vstack([self._corners(), seen])
        left, top = (np.maximum.accumulate(x.max(1)) for x in (seen.real[:, ::2], seen.imag[:, :2]))
        right, low = (
            np.minimum.accumulate(x.min(1)) for x in (seen.real[:, 1::2], seen.imag[:, 2:])
        )
        return (left + 1j * top)[1:], (right + 1j * low)[1:]

    def _corners(self) -> np.ndarray:
        half = self.size / 2
        return np.array([-half, half.conjugate(), -half.conjugate(), half])

    def _short_side(self) -> float:
        return min(self.size.real, self.size.imag)


def smoothed(series: np.ndarray, sigma: float) -> np.ndarray:
    """Along the first axis: a straight line fitted around each moment, so that trends stay."""
    reach = int(3 * sigma)
    bell = cv2.getGaussianKernel(2 * reach + 1, sigma)[:, 0]
    result = np.empty_like(series)
    for now in range(len(series)):
        times = np.arange(max(now - reach, 0), min(now + reach + 1, len(series)))
        weights = np.sqrt(bell[times - now + reach])
        result[now] = np.polyfit(times - now, series[times], 1, w=weights)[1]
    return result
