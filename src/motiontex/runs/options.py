"""Checks each option's type and range, so that a mistake is named before any work."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from motiontex.errors import InputError
from motiontex.runs.folder import Config


class Rule(NamedTuple):
    wanted: str
    holds: Callable[[Any], bool]

    def or_null(self) -> "Rule":
        return Rule(self.wanted, lambda value: value is None or self.holds(value))


def whole(low: int, high: int = 10**9) -> Rule:
    wanted = f"a whole number from {low:,} to {high:,}"
    return Rule(wanted, lambda value: type(value) is int and low <= value <= high)


def number(low: float, high: float = math.inf) -> Rule:
    wanted = f"a number from {low}" + (f" to {high}" if high < math.inf else " up")
    return Rule(wanted, lambda x: type(x) in (int, float) and low <= x <= high and x < math.inf)


def one_of(*choices: str) -> Rule:
    return Rule(f"one of {', '.join(choices)}", lambda value: value in choices)


def list_of(wanted: str, *items: Rule) -> Rule:
    def holds(value: Any) -> bool:
        fits = isinstance(value, list) and len(value) == len(items)
        return fits and all(rule.holds(item) for rule, item in zip(items, value, strict=True))

    return Rule(wanted, holds)


def many(wanted: str, item: Rule, at_least: int = 1) -> Rule:
    return Rule(
        wanted, lambda v: isinstance(v, list) and len(v) >= at_least and all(map(item.holds, v))
    )


FLAG = Rule("true or false", lambda value: isinstance(value, bool))
TEXT = Rule("a name or a path", lambda value: isinstance(value, str) and bool(value))
ABSENT = object()

COMMON_RULES = {"seed": whole(0, 2**32 - 1), "overwrite": FLAG, "checkpoint_seconds": number(0)}
TRAINING_RULES = COMMON_RULES | {
    "trainer.max_steps": whole(1),
    "validate_every": whole(1),
    "model.learning_rate": number(0),
    "model.grid": whole(2),
    "model.spacing": whole(1),
    "data.batch_size": whole(1),
    "data.turns": whole(1, 4),
    "data.validation_pairs": whole(1),
    "data.workers": whole(0),
    "data.augmentation.size": whole(32, 2048),
    "data.split": whole(1, 3),
    "data.pairs_per_clip": whole(1),
    "data.tolerance": number(0),
    "data.synthetic_share": number(0, 1),
    "data.labelling_workers": whole(1).or_null(),
}


def look_up(config: Config, key: str) -> Any:
    """The value at a dotted key, or ABSENT."""
    value: Any = config
    for part in key.split("."):
        value = value.get(part, ABSENT) if isinstance(value, dict) else ABSENT
    return value


def check_options(config: Config, rules: Mapping[str, Rule]) -> None:
    for key, rule in rules.items():
        value = look_up(config, key)
        if value is not ABSENT and not rule.holds(value):
            raise InputError(f"{key} must be {rule.wanted}, not {value!r}.")
