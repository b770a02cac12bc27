"""method=twostream: the schedules of section 3.3 of Tesfaldet's thesis."""

from dataclasses import dataclass

from motiontex.synthesis.method import Request
from motiontex.synthesis.module import SynthesisModule
from motiontex.synthesis.schedule import Schedule, Stencil, even_chunks


@dataclass(frozen=True)
class TwoStream:
    """Results longer than `chunk` frames are made incrementally (section 3.3.1)."""

    chunk: int = 12
    honours = frozenset(
        {"canvas", "loop", "tile", "appearance", "mask", "layers", "vgg", "msoe", "ddp"}
    )

    def plan(self, request: Request) -> SynthesisModule:
        look = request.look.video if request.look else None
        canvas, stencil = request.canvas, None
        if request.look and request.region is not None:
            stencil = Stencil(request.look.pixels[0], request.region)
            look = request.look.head(1)[(..., *stencil.box)]
            canvas = look.shape[2], look.shape[3]
        schedule = Schedule(
            request.exemplar.video,
            look,
            canvas,
            request.frames,
            chunks=[1] if request.still else even_chunks(request.frames, self.chunk),
            seed=request.seed,
            loop=request.loop,
            tile=request.tile,
            still=request.still,
            stencil=stencil,
        )
        return SynthesisModule(schedule, request.recipe)
