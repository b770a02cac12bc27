"""`--help` and the manual's tables, from the options' declarations.

`python -m motiontex.manual docs/*.md` rewrites each table that follows a line such as
`<!-- options: clip=motiontex.media.options.ClipOptions -->`.
"""

import json
import re
import sys
import textwrap
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

from hydra.utils import get_class
from omegaconf import DictConfig, OmegaConf

from motiontex.methods.base import Usual
from motiontex.options import ABSENT, Option, declared, look_up
from motiontex.runs.checking import Section, sections_of
from motiontex.runs.migration import upgrade

TABLE = re.compile(r"(<!-- options: (.+?) -->\n)(?:\|.*\n)*")
HELP_WIDTH, HELP_COLUMN = 100, 34


def groups_help(*groups: str) -> str:
    """The ready configs of each group."""
    conf = files("motiontex.conf")
    names = {g: sorted(f.name.removesuffix(".yaml") for f in (conf / g).iterdir()) for g in groups}
    return "\n".join(f"  {g}=".ljust(HELP_COLUMN) + ", ".join(names[g]) for g in groups)


def options_help(*, _root_: DictConfig) -> str:
    """The keys of the chosen method or experiment, with the values that they would have."""
    job = OmegaConf.masked_copy(_root_, [str(key) for key in _root_ if key != "hydra"])
    resolved: Any = OmegaConf.to_container(job, resolve=True)
    config, lines = upgrade(resolved), []
    for section in sections_of(config):
        # A section that copies another, as data.labeller does, is listed under the original.
        parent, _, leaf = section[0].rpartition(".")
        node = OmegaConf.select(job, parent) if parent else None
        if section[1] is Usual or (node is not None and OmegaConf.is_interpolation(node, leaf)):
            continue
        for key, one in _options(section):
            value = one.default if (found := look_up(config, key)) is ABSENT else found
            setting = f"  {key}={_as_typed(value)} ".ljust(HELP_COLUMN)
            indents = {"initial_indent": setting, "subsequent_indent": " " * HELP_COLUMN}
            lines.append(textwrap.fill(one.help, HELP_WIDTH, **indents))  # type: ignore[arg-type]
    # Hydra fills the text in as a template.
    return "\n".join(lines).replace("$", "$$")


def with_current_tables(page: str) -> str:
    def table(match: re.Match[str]) -> str:
        named = (word.rpartition("=") for word in match[2].split())
        options = dict(pair for key, _, path in named for pair in _options((key, get_class(path))))
        rows = [
            f"| `{key}` | {one.help} | {one.wanted} | `{_as_typed(one.default)}` |\n"
            for key, one in options.items()
        ]
        return f"{match[1]}| key | meaning | values | default |\n|---|---|---|---|\n{''.join(rows)}"

    return TABLE.sub(table, page)


def _options(section: Section) -> Iterator[tuple[str, Option]]:
    prefix, owner = section
    return ((f"{prefix}.{name}".lstrip("."), one) for name, one in declared(owner).items())


def _as_typed(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


if __name__ == "__main__":
    for file in map(Path, sys.argv[1:]):
        file.write_text(with_current_tables(file.read_text("utf-8")), "utf-8")
