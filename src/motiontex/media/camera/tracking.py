"""Follows whatever in the picture keeps its looks, from the first frame on.

Each frame is aligned with the mean of the aligned frames before it, so errors do not add up.
Cells count by how well they have matched, so flames and waves soon count for nothing.
"""

import cv2
import numpy as np

from motiontex.media.camera.cells import STILL, Cells, Template

NOISE = 0.01  # the mismatch of a cell that has not changed
STEPS = 8
SETTLED = 0.04  # pixels


class Tracker:
    def __init__(self, cells: Cells, first: np.ndarray, zooms: bool) -> None:
        self.cells, self.previous, self.pose = cells, as_grey(first), STILL
        self.template = Template(cells.look(first, STILL))
        self.unrest = np.zeros(len(cells), np.float32)  # each cell's mean mismatch so far
        self.seen = np.ones(len(cells), np.float32)
        # How a cell's centre moves with the four numbers of a pose.
        ones = np.ones(len(cells))
        moves = np.stack([zooms * cells.centres, 1j * cells.centres, ones, 1j * ones], 1)
        self.jacobian = np.stack([moves.real, moves.imag], 1)

    def follow(self, picture: np.ndarray) -> np.ndarray:
        """Finds the next frame's `pose`, and returns the cells' looks in it."""
        grey = as_grey(picture)
        guesses = [(pose, self.cells.look(picture, pose)) for pose in self._guesses(grey)]
        best = max(guesses, key=lambda guess: self._trust(guess[1]).sum())
        self.pose, looks = self._refined(picture, *best)
        self.previous = grey
        in_view = self.cells.in_view(self.pose)
        self.unrest += in_view / self.seen * (self.template.mismatch(looks) - self.unrest)
        self.seen += in_view
        mean = self.template.looks
        self.template = Template(mean + (in_view / self.seen)[:, None] * (looks - mean))
        return looks

    def _guesses(self, grey: np.ndarray) -> list[np.ndarray]:
        """No motion, and for a jolt, the motion of the calmer cells since the last frame."""
        calm = self.unrest <= np.median(self.unrest)
        before = self.pose[0] * self.cells.centres[calm][:: 1 + len(calm) // 100] + self.pose[1]
        shift = middle_of(moves_of(before + self.cells.middle, self.previous, grey))
        jolted = self.pose + np.array([0, shift])
        return [self.pose, jolted] if abs(shift) > 1 else [self.pose]

    def _refined(
        self, picture: np.ndarray, pose: np.ndarray, looks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Robust Gauss-Newton steps. Returns the better pose and the looks in it."""
        template, jacobian = self.template, self.jacobian
        curvatures = jacobian.mT @ template.structure @ jacobian
        in_view = self.cells.in_view(pose)
        for _ in range(STEPS):
            weights = in_view * self._trust(looks) ** 3
            curvature = np.tensordot(weights, curvatures, 1)
            slope = np.einsum("c,cij,ci->j", weights, jacobian, template.pull(looks))
            turn, shift = np.linalg.solve(curvature + 1e-6 * np.eye(4), slope).view(complex)
            pose = pose + pose[0] * np.array([turn, shift])
            looks = self.cells.look(picture, pose)
            if abs(turn * self.cells.middle) + abs(shift) < SETTLED:
                break
        return pose, looks

    def _trust(self, looks: np.ndarray) -> np.ndarray:
        return (NOISE + self.unrest + self.template.mismatch(looks)) ** -0.5


def moves_of(places: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """How far each place moves from one grey picture to the next. 0 where it is lost."""
    points = np.stack([places.real, places.imag], 1).astype(np.float32)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(before, after, points, None, winSize=(13, 13))
    return (moved - points) @ [1, 1j] * found[:, 0]


def middle_of(moves: np.ndarray) -> np.ndarray:
    return np.median(moves.real, -1) + 1j * np.median(moves.imag, -1)


def as_grey(picture: np.ndarray) -> np.ndarray:
    return cv2.convertScaleAbs(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY))
