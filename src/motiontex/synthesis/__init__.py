"""Import paths that users' methods and configs rely on. The code itself lives elsewhere."""

import sys
from importlib import import_module

_HOMES = {
    **{name: f"optimisation.{name}" for name in ("module", "recipe", "schedule")},
    **{name: f"methods.{name}" for name in ("twostream", "funke", "pca")},
    **{f"pca.{n}": f"methods.pca.{n}" for n in ("analysis", "graph", "method", "model", "walk")},
}

for _name, _home in _HOMES.items():
    sys.modules[f"{__name__}.{_name}"] = globals()[_name] = import_module(f"motiontex.{_home}")
