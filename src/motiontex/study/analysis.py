"""`motiontex-study analyse`: how often people picked the real clip. 50% is a perfect synthesis."""

import json
import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import NormalDist
from typing import Any, NamedTuple

from motiontex.errors import InputError
from motiontex.media.text import read_text
from motiontex.reporting.tables import write_csv
from motiontex.study.key import FORMAT_VERSION, SIDES, key_file

log = logging.getLogger(__name__)

Z = NormalDist().inv_cdf(0.975)
TIME_SHARE, TIME_SLACK = 0.2, 0.05  # how far off its exposure a showing may be, and seconds more


class Answer(NamedTuple):
    participant: str
    kind: str
    method: str
    clip: str
    exposure: float
    correct: bool
    shown_as_planned: bool


class Accuracy(NamedTuple):
    """None stands for all methods, clips or exposures together."""

    method: str | None
    clip: str | None
    exposure: float | None
    participants: int
    trials: int
    accuracy: float
    low: float
    high: float


def wilson_interval(correct: int, trials: int) -> tuple[float, float]:
    """The 95% interval of a proportion, which also holds near 0 and 1."""
    centre = (correct + Z**2 / 2) / (trials + Z**2)
    reach = Z * math.sqrt(correct * (trials - correct) / trials + Z**2 / 4) / (trials + Z**2)
    return max(0, centre - reach), min(1, centre + reach)


def analyse(site: Path, sources: Sequence[Path], out: Path, allowed_misses: int) -> None:
    key = _read_json(key_file(site), "a study's key")
    people = dict(_read_answers(file, key) for file in _files(sources))
    passed = [own for own in people.values() if _catch_misses(own, key) <= allowed_misses]
    trials = [answer for own in passed for answer in own if answer.kind == "trial"]
    kept = [answer for answer in trials if answer.shown_as_planned]
    log.info(
        f"{len(people)} participants, of whom {len(people) - len(passed)} failed the catch trials. "
        f"{len(kept)} trials count; {len(trials) - len(kept)} were not shown as planned."
    )
    if not kept:
        raise InputError("No answer is left to analyse.")
    rows = list(accuracies(kept))
    out.mkdir(parents=True, exist_ok=True)
    cells = (["all" if cell is None else cell for cell in row] for row in rows)
    write_csv(out / "accuracy.csv", [Accuracy._fields, *cells])
    _plot(
        [row for row in rows if row.method and row.exposure and not row.clip], out / "accuracy.png"
    )
    log.info(f"Table: {out / 'accuracy.csv'}\nPlot:  {out / 'accuracy.png'}")


def accuracies(answers: Sequence[Answer]) -> Iterator[Accuracy]:
    """For every grouping by method, clip and exposure."""
    for by_method, by_clip, by_exposure in product((False, True), repeat=3):
        groups: dict[Any, list[Answer]] = defaultdict(list)
        for one in sorted(answers, key=lambda one: (one.method, one.clip, one.exposure)):
            parts = (one.method, by_method), (one.clip, by_clip), (one.exposure, by_exposure)
            groups[tuple(value if wanted else None for value, wanted in parts)].append(one)
        for (method, clip, exposure), own in groups.items():
            correct, people = sum(one.correct for one in own), {one.participant for one in own}
            shares = correct / len(own), *wilson_interval(correct, len(own))
            yield Accuracy(
                method, clip, exposure, len(people), len(own), *(round(x, 4) for x in shares)
            )


def _files(sources: Sequence[Path]) -> list[Path]:
    return [
        f for path in sources for f in (sorted(path.glob("*.json")) if path.is_dir() else [path])
    ]


def _read_json(file: Path, wanted: str) -> dict[str, Any]:
    if not file.is_file():
        raise InputError(f"There is no file at {file}, which should hold {wanted}.")
    try:
        content = json.loads(read_text(file))
        version = content["format_version"]
    except (json.JSONDecodeError, LookupError, TypeError) as error:
        raise InputError(f"{file} does not hold {wanted}.") from error
    if version != FORMAT_VERSION:
        raise InputError(f"{file} has format version {version}. Upgrade motiontex.")
    return content


def _read_answers(file: Path, key: dict[str, Any]) -> tuple[str, list[Answer]]:
    """By participant, so that a file that was saved twice counts once."""
    content = _read_json(file, "a participant's answers")
    if content.get("study") != key["study"]:
        raise InputError(f"{file} holds answers to another study.")
    try:
        name = str(content["participant"])
        return name, [_answer(name, one, key["videos"][one["video"]]) for one in content["trials"]]
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{file} is not a whole set of answers: {error!r}.") from error


def _answer(participant: str, trial: dict[str, Any], facts: dict[str, str]) -> Answer:
    exposure, correct = (
        float(trial["exposure"]),
        SIDES.index(trial["choice"]) == SIDES.index(facts["real"]),
    )
    on_time = abs(trial["shown"] - exposure) <= TIME_SHARE * exposure + TIME_SLACK
    names = facts["kind"], facts.get("method", ""), facts.get("clip", "")
    return Answer(participant, *names, exposure, correct, on_time and trial["views"] == 1)


def _catch_misses(answers: Sequence[Answer], key: dict[str, Any]) -> int:
    """One that is missing from the answers is a miss too."""
    catches = sum(facts["kind"] == "catch" for facts in key["videos"].values()) // len(SIDES)
    return catches - sum(one.correct for one in answers if one.kind == "catch")


def _plot(rows: Sequence[Accuracy], file: Path) -> None:
    """The thesis' figure 4.4."""
    from matplotlib.figure import Figure

    figure = Figure((7, 4.2), dpi=150, layout="constrained")
    axes, lines = figure.subplots(), {}
    for method in dict.fromkeys(row.method for row in rows):
        own = sorted((r.exposure, r.accuracy, r.low, r.high) for r in rows if r.method == method)
        seconds, *shares = zip(*own, strict=True)
        middle, low, high = ([100 * share for share in column] for column in shares)
        (lines[method],) = axes.plot(seconds, middle, marker="o")
        axes.fill_between(seconds, low, high, alpha=0.15, color=lines[method].get_color())
    axes.axhline(50, color="grey", linestyle="--", linewidth=1)
    axes.set(xlabel="exposure, seconds", ylabel="real clip picked, % (95% interval)")
    axes.set_xticks(sorted({row.exposure or 0 for row in rows}))
    axes.set_ylim(min(40, axes.get_ylim()[0]), 101)
    for label in axes.legend(
        list(lines.values()), list(map(str, lines)), frameon=False
    ).get_texts():
        label.set_parse_math(False)  # a name with two $ in it stays text
    figure.savefig(file)
