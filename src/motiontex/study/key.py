"""The key says which half of each video is real. It stays outside the site's folder."""

from pathlib import Path

FORMAT_VERSION = 1  # of the key and of the answers
SIDES = ("left", "right")


def key_file(site: Path) -> Path:
    site = site.resolve()
    return site.with_name(f"{site.name}.key.json")
