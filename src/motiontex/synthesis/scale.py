"""One resolution of a coarse-to-fine synthesis: its targets, its start and its preconditioner."""

from collections.abc import Sequence
from dataclasses import replace

import torch
import torch.nn.functional as F
from torch import Tensor

from motiontex.media.resizing import finer_than, resize
from motiontex.statistics.colour import match_colours
from motiontex.statistics.loss import Loss
from motiontex.statistics.streams import Streams
from motiontex.synthesis.objective import Neighbours
from motiontex.synthesis.preconditioner import Preconditioner
from motiontex.synthesis.recipe import Recipe
from motiontex.synthesis.schedule import Schedule
from motiontex.synthesis.starts import SpectralProcess

NOISE_MEAN, NOISE_DEVIATION = 0.5, 0.1
COARSE_MOTION = 6.0  # broad motion is settled at the coarse scales; the look can be mended later
STENCIL_MOTION = 0.2  # a fixed layout rules out the full motion, and straining for it adds noise
STENCIL_STIR = 0.6  # the moving detail laid over a masked still at the start


def reduced(shape: Sequence[int], factor: int) -> tuple[int, int]:
    return -(-shape[0] // factor), -(-shape[1] // factor)


def active_losses(schedule: Schedule, recipe: Recipe, streams: Streams) -> dict[str, Loss]:
    losses = {name: make(streams) for name, make in recipe.losses.items()}
    moving = not schedule.still and schedule.length > 1
    return {
        name: loss
        for name, loss in losses.items()
        if loss.weight > 0
        and (moving or not loss.motion_only)
        and (schedule.stencil or not loss.mask_only)
    }


class Scale:
    """The pictures and the start stay on the CPU, so a seed starts alike on every device."""

    def __init__(
        self,
        schedule: Schedule,
        recipe: Recipe,
        streams: Streams,
        factor: int,
        device: torch.device,
    ) -> None:
        self.recipe, self.shape = recipe, reduced(schedule.canvas, factor)
        motion, self.look = (
            resize(video, reduced(video.shape[2:], factor)).clamp(0, 1).contiguous()
            for video in (
                schedule.motion,
                schedule.motion if schedule.look is None else schedule.look,
            )
        )
        self.tile, self.region = schedule.tile, None
        if stencil := schedule.stencil:
            whole = stencil.region[stencil.box].float()
            self.region = F.adaptive_max_pool2d(whole[None], self.shape)[0].to(device)
            stir = STENCIL_STIR * finer_than(self.look, reduced(self.shape, 8))
            self.process = SpectralProcess(motion, stir, self.look[0], self.shape)
        else:
            mean = self.look.mean((0, 2, 3))[:, None, None]
            self.process = SpectralProcess(motion, self.look, mean, self.shape)
        motion, look = motion.to(device), self.look.to(device)
        self.filter = Preconditioner(look, self.shape, self.process.step)
        if factor > 1 and streams.padding == "reflect":
            # Reflection counts the outermost pixels less, and blobs form in that blind spot.
            streams = replace(streams, padding="replicate")
        self.losses = active_losses(schedule, recipe, streams)
        emphasis = STENCIL_MOTION if stencil else COARSE_MOTION if factor > 1 else 1.0
        for loss in self.losses.values():
            loss.fit(motion, look, self.region)
            if loss.motion_only:
                loss.weight *= emphasis
            if schedule.loop:
                loss.weight *= loss.loop_emphasis

    def precondition(self, gradient: Tensor) -> Tensor:
        """Also what keeps the pixels outside a mask fixed."""
        free = 1 if self.region is None else self.region
        return free * (self.filter(free * gradient) if self.recipe.precondition else gradient)

    def start(
        self, count: int, neighbours: Neighbours, coarser: Tensor | None, generator: torch.Generator
    ) -> Tensor:
        """New frames, or the last scale's result with new detail."""
        spectral = self.recipe.start == "spectral"
        if spectral:
            before, after = neighbours.before.cpu(), neighbours.after.cpu()
            video = self.process.sample(count, generator, before, after, neighbours.cyclic)
        else:
            video = torch.normal(
                NOISE_MEAN, NOISE_DEVIATION, (count, 3, *self.shape), generator=generator
            )
        if coarser is not None:
            held = coarser.shape[2], coarser.shape[3]
            detail = finer_than(video, held, self.tile) if spectral else 0
            video = resize(coarser.cpu(), self.shape, self.tile) + detail
        if self.region is not None:
            return torch.where(self.region.cpu() > 0, video, self.look).contiguous()
        if not spectral:
            return video.contiguous()
        # Matched again, the brightest patch would take all the highlights and go flat.
        return (
            match_colours(video, self.look) if coarser is None else video.clamp(0, 1).contiguous()
        )
