"""A picture as a grid of small cells, compared in a way that ignores how brightly each is lit."""

import cv2
import numpy as np

SIDE = 10  # of a cell, in pixels of the thumbnail
THUMBNAIL = 200  # its short side, at most
MOST_CELLS = 300
FLAT = 1.5  # grey levels of contrast, under which a cell shows only noise
STILL = np.array([1, 0], complex)  # the pose of the first frame


def shrinkage(shape: tuple[int, ...]) -> int:
    return -(-min(shape[:2]) // THUMBNAIL)


def thumbnail(frame: np.ndarray) -> np.ndarray:
    factor = shrinkage(frame.shape)
    height, width = frame.shape[0] // factor, frame.shape[1] // factor
    whole = frame[: height * factor, : width * factor]
    small = cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
    return cv2.GaussianBlur(small.astype(np.float32), (0, 0), 0.8)


class Cells:
    """Those cells of a first thumbnail that show something.

    Places are complex numbers x + iy from the picture's centre. A pose (a, b) says that what was
    at z is now at a z + b: a turn and a zoom, and a shift.
    """

    def __init__(self, first: np.ndarray) -> None:
        height, width = first.shape[:2]
        self.middle = complex(width - 1, height - 1) / 2
        corners = _grid(np.arange(2, width - SIDE - 1, SIDE), np.arange(2, height - SIDE - 1, SIDE))
        inside = _grid(np.arange(SIDE), np.arange(SIDE))
        self.points = (corners[:, None] + inside - self.middle).astype(np.complex64)
        if len(self):
            shown = self.points[self._sample(first, STILL).std(1).mean(1) > FLAT]
            count = min(len(shown), MOST_CELLS)
            self.points = shown[np.linspace(0, len(shown) - 1, count).astype(int)]
        self.centres = self.points.mean(1)

    def __len__(self) -> int:
        return len(self.points)

    def look(self, picture: np.ndarray, pose: np.ndarray) -> np.ndarray:
        """(cells, values), each of mean 0 and length 1."""
        values = self._sample(picture, pose)
        values -= np.full((1, SIDE**2), SIDE**-2, np.float32) @ values
        values = values.reshape(len(self), -1)
        return values / np.sqrt(np.vecdot(values, values) + 1)[:, None]

    def in_view(self, pose: np.ndarray) -> np.ndarray:
        places, reach = pose[0] * self.centres + pose[1], self.middle - complex(SIDE, SIDE) / 2
        return (abs(places.real) < reach.real) & (abs(places.imag) < reach.imag)

    def _sample(self, picture: np.ndarray, pose: np.ndarray) -> np.ndarray:
        places = complex(pose[0]) * self.points + complex(pose[1] + self.middle)
        coordinates = places.view(np.float32).reshape(*places.shape, 2)
        return cv2.remap(picture, coordinates, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


class Template:
    """What the cells should look like, and how that changes as they shift."""

    def __init__(self, looks: np.ndarray) -> None:
        self.looks = looks
        down, across = np.gradient(looks.reshape(-1, SIDE, SIDE, 3), axis=(1, 2))
        self.slopes = np.stack([across, down], 1).reshape(len(looks), 2, -1)
        self.structure = self.slopes @ self.slopes.mT  # Lucas and Kanade's matrix, for each cell

    def mismatch(self, looks: np.ndarray) -> np.ndarray:
        """For each cell, from 0 for the same picture to about 2 for an unrelated one."""
        difference = looks - self.looks
        return np.vecdot(difference, difference)

    def pull(self, looks: np.ndarray) -> np.ndarray:
        """(cells, 2): `structure` times the shift that would bring each cell into place."""
        return np.vecdot(self.slopes, (self.looks - looks)[:, None])

    def slip(self, looks: np.ndarray) -> np.ndarray:
        """By how many pixels each cell is out of place, in the directions that it can tell."""
        damping = 0.02 * np.trace(self.structure, axis1=1, axis2=2)[:, None, None] + 1e-9
        shift = np.linalg.solve(self.structure + damping * np.eye(2), self.pull(looks)[..., None])
        return np.linalg.norm(shift[..., 0], axis=1)

    def has_corner(self) -> np.ndarray:
        """Whether each cell can tell a shift in any direction, as a mere edge cannot."""
        weak, strong = np.linalg.eigvalsh(self.structure).T
        return weak > 0.1 * strong


def _grid(across: np.ndarray, down: np.ndarray) -> np.ndarray:
    return (across + 1j * down[:, None]).ravel()
