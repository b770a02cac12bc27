"""The ranks of a DDP run, which share out one video's frames."""

from collections.abc import Callable
from dataclasses import dataclass

from torch import Tensor


@dataclass(frozen=True)
class Ranks:
    rank: int = 0
    size: int = 1
    total: Callable[[Tensor], Tensor] = lambda tensor: tensor  # the sum over ranks

    def share(self, count: int) -> slice:
        """This rank's part of `count` things."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)

    def part(self, whole: Tensor) -> Tensor:
        return whole[self.share(len(whole))]

    def join(self, part: Tensor, count: int) -> Tensor:
        """The whole of which each rank holds a `part`."""
        if self.size == 1:
            return part
        whole = part.new_zeros(count, *part.shape[1:])
        whole[self.share(count)] = part
        return self.total(whole)
