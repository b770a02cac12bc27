"""mask=: only a part of the picture moves."""

import cv2
import numpy as np

from motiontex.methods.patch.fades import mix
from motiontex.methods.patch.footage import Footage, smoothstep
from motiontex.methods.patch.seams import bounds

FEATHER = 0.02  # of the picture's short side


class Cinemagraph:
    """The soft edge lies inside the mask, so that all outside it is exactly still."""

    def __init__(self, pixels: np.ndarray, alpha: np.ndarray | None, region: np.ndarray) -> None:
        self.box = box = bounds(region, 1)
        self.footage = Footage(pixels[:, *box], None if alpha is None else alpha[:, *box], region[box])
        depth = cv2.distanceTransform(region[box].astype(np.uint8), cv2.DIST_L2, 5)
        feather = min(max(FEATHER * min(region.shape), 2), float(depth.max()) / 2)
        self.share = smoothstep(depth / feather)
        # The most ordinary moment is the least at odds with whatever plays inside.
        moment = self.footage.products(np.ones_like(self.footage.counts)).diagonal().argmin()
        self.still = pixels[moment] if alpha is None else np.dstack([pixels[moment], alpha[moment]])

    def around(self, moving: np.ndarray) -> np.ndarray:
        frame = self.still.copy()
        frame[self.box] = mix(frame[self.box], moving, self.share)
        return frame
