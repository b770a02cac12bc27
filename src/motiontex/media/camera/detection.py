"""Tells the camera's motion from that of the stuff that it films.

A camera is believed to move on either of two signs. One is a backdrop: a part of the picture that
moves as one rigid thing and does not change, while something else does. The other is jolts that
the whole picture shares. A picture that just drifts shows neither, and is a texture.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from motiontex.media.camera.cells import STILL, Cells, Template, shrinkage, thumbnail
from motiontex.media.camera.motion import Motion, smoothed
from motiontex.media.camera.tracking import Tracker, as_grey, middle_of, moves_of
from motiontex.media.clip import Clip

SAMPLES = 12  # frames that are enough to recognise a tripod
FEWEST_FRAMES, FEWEST_CELLS = 6, 5
SAME, CHANGED = 0.2, 0.3  # mismatches
CREEP, TREMOR, FAR = 0.004, 0.0025, 0.06  # of the short side
JOLT = 0.5  # pixels of a thumbnail, per frame squared
JOLTS_SOUGHT, LONG = 24, 48  # frames

Series = list[np.ndarray]  # with an item for each frame


@dataclass(frozen=True)
class Backdrop:
    motion: Motion
    share: float  # of the cells

    @property
    def moves(self) -> bool:
        """A tripod creeps a little, and a small backdrop seems to."""
        return (
            self.motion.reach > CREEP / min(max(self.share, 0.1), 0.6)
            or self.motion.tremor > TREMOR
        )


def camera_motion(clip: Clip) -> Motion | None:
    """None for a fixed camera. The motion ends early if it leaves too little of the picture."""
    if len(clip) < FEWEST_FRAMES:
        return None
    search = _Search(clip)
    if len(search.cells) < 2 * FEWEST_CELLS or search.is_pinned():
        return None
    # A tripod that creeps is told from a few frames too.
    rough = search.backdrop(search.sampled, zooms=True)
    if rough and not rough.moves:
        return None
    found = rough if len(clip) <= SAMPLES else search.backdrop(slice(None), zooms=True)
    if not found or np.ptp(abs(found.motion.poses[:, 0])) > 0.02:
        # Lines that meet, like an escalator's rails, cannot tell a zoom from what moves along them.
        plain = search.backdrop(slice(None), zooms=False)
        found = plain if plain and (not found or plain.share > 0.8 * found.share) else found
    if not found:
        return search.jolts()
    return found.motion if found.moves else None


class _Search:
    def __init__(self, clip: Clip) -> None:
        self.clip = clip
        self.size = complex(*clip.shape[::-1]) / shrinkage(clip.shape)
        self.sampled = slice(None, None, -(-len(clip) // SAMPLES))
        self.first = thumbnail(next(clip.arrays()))
        self.cells = Cells(self.first)
        self.enough = max(FEWEST_CELLS, 0.04 * len(self.cells))

    @cached_property
    def template(self) -> Template:
        return Template(self.cells.look(self.first, STILL))

    @cached_property
    def unmoved(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's mismatch and slip, if the camera is taken to be fixed."""
        looks = [self.cells.look(p, STILL) for p in self._pictures(self.sampled)][1:]
        mismatch, slip = (
            [f(one) for one in looks] for f in (self.template.mismatch, self.template.slip)
        )
        return np.max(mismatch, 0), np.max(slip, 0)

    def is_pinned(self) -> bool:
        mismatch, slip = self.unmoved
        return bool(
            ((mismatch < SAME) & (slip < 0.25) & self.template.has_corner()).sum() >= self.enough
        )

    def backdrop(self, chosen: slice, zooms: bool) -> Backdrop | None:
        tracker = Tracker(self.cells, self.first, zooms)
        poses, mismatches, slips = [STILL], [], []
        in_view, misses = np.ones(len(self.cells), bool), np.zeros(len(self.cells))
        for picture in islice(self._pictures(chosen), 1, None):
            looks = tracker.follow(picture)
            poses.append(tracker.pose)
            mismatches.append(self.template.mismatch(looks))
            slips.append(self.template.slip(looks))
            in_view &= self.cells.in_view(tracker.pose)
            misses += mismatches[-1] > SAME
            if (in_view & (misses <= 3 + len(poses) / 10)).sum() < self.enough:
                return self._until_lost(poses, mismatches, slips)
            if Motion(np.array(poses), self.size).usable_frames < len(poses):
                break
        return self._judged(poses, mismatches, slips)

    def _until_lost(self, poses: Series, mismatches: Series, slips: Series) -> Backdrop | None:
        """The backdrop of the first frames, if the camera then took it out of sight."""
        count = 2 * len(slips) // 3
        if count < FEWEST_FRAMES:
            return None
        found = self._judged(poses[: count + 1], mismatches[:count], slips[:count])
        return found if found and found.motion.reach > FAR else None

    def _judged(self, poses: Series, mismatches: Series, slips: Series) -> Backdrop | None:
        """The cells that stayed in place, if they make up a backdrop."""
        in_view = np.all([self.cells.in_view(pose) for pose in poses], 0)
        mismatch, slip = np.quantile([mismatches, slips], 0.9, axis=1)
        rigid = in_view & (mismatch < SAME) & (slip < 0.5)
        changing = in_view & (mismatch > CHANGED)
        if len(mismatches) < 3 or rigid.sum() < self.enough or changing.sum() < 2:
            return None
        left_behind = changing & (self.unmoved[0] < SAME / 2)
        if not _outlasts(rigid, np.array(mismatches)):
            return None
        motion = Motion(np.array(poses), self.size)
        # A logo stays put while the camera shakes. Beside a smooth motion, it is rather a handrail.
        excused = min(rigid.sum(), changing.sum()) / 8 if motion.tremor > TREMOR else 0
        return Backdrop(motion, rigid.mean()) if left_behind.sum() < max(3, excused) else None

    def jolts(self) -> Motion | None:
        """With no backdrop, only quick shaking is the camera's for sure."""
        changes = np.diff(self._moves(slice(JOLTS_SOUGHT)), axis=0)
        shared = middle_of(changes)
        own = np.median(abs(changes - shared[:, None]))
        # Uneven timing makes a drift jerk too, but along one line only.
        across = np.sqrt(np.linalg.eigvalsh(np.cov(shared.real, shared.imag))[0].clip(0))
        if np.median(abs(shared)) < max(JOLT, 0.6 * own) or across < JOLT / 2:
            return None
        path = np.r_[0, middle_of(self._moves(slice(None))).cumsum()]
        shaking = path - smoothed(path, 3)
        return Motion(np.stack([np.ones(len(path)), shaking], 1), self.size)

    def _moves(self, chosen: slice) -> np.ndarray:
        places = self.cells.centres + self.cells.middle
        return np.array(
            [moves_of(places, *pair) for pair in pairwise(map(as_grey, self._pictures(chosen)))]
        )

    def _pictures(self, chosen: slice) -> Iterator[np.ndarray]:
        return map(thumbnail, self.clip.arrays(chosen))


def _outlasts(rigid: np.ndarray, mismatches: np.ndarray) -> bool:
    """Slow smoke looks rigid for a while too, but goes on changing, and all of it alike."""
    early, _, late = (np.median(part[:, rigid].mean(0)) for part in np.array_split(mismatches, 3))
    # Light may slowly change a wall, but then what moves before it changes far more in one frame.
    is_outpaced = len(mismatches) >= LONG and np.quantile(mismatches[0], 0.95) > 4 * late
    return bool(late < 2.5 * early + 0.005 or is_outpaced)
