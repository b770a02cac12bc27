"""The options of the reader."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveInt

from motiontex.media.limits import MAX_FRAMES
from motiontex.options import option

Box = Annotated[
    tuple[NonNegativeInt, NonNegativeInt, PositiveInt, PositiveInt],
    Field(title="[top,left,height,width]"),
]
Grid = Annotated[tuple[PositiveInt, PositiveInt], Field(title="[rows,columns]")]


@dataclass(frozen=True)
class ClipOptions:
    """`clip`: which part of the target is modelled."""

    start: int = option(0, "the first frame to model", ge=0, le=10**9)
    frames: int | None = option(
        None, "how many frames to model; fewer in the file is an error", ge=1, le=MAX_FRAMES
    )
    stride: int = option(
        1, "take every nth frame. The rate stays, so the motion is quicker", ge=1, le=10**9
    )
    crop: Box | None = option(None, "in pixels as a player shows them, before scaling")
    grid: Grid | None = option(None, "the target is a sprite sheet, read row by row")
    premultiplied: bool = option(
        False, "the target's colours are already multiplied by its alpha, as an EXR's always are"
    )
    stabilise: bool | None = option(
        None,
        "take out the camera's drift and slow changes of exposure; null leaves it to the method",
    )
