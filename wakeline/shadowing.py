"""A check that no file of the user's hides one of wakeline's packages, whose names are common words."""

import sys
from importlib.util import find_spec
from pathlib import Path

# Each package, and a room that only ours has.
PACKAGES = {"abm": "replicates", "policy": "optimizers", "experiments": "calibration", "figures": "report"}


def refuse_shadows() -> None:
    """Raise ImportError, naming the file, if Python would import something else in place of one of our packages."""
    for name, room in PACKAGES.items():
        spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        if spec is None or spec.origin is None:  # a plain folder, such as one of pictures, hides nothing
            continue
        file = Path(spec.origin)
        if file.stem != "__init__" or not (file.parent / room).is_dir():
            kind, place = ("folder", file.parent) if file.stem == "__init__" else ("file", file)
            raise ImportError(
                f"Your {kind} {place} hides wakeline's own package '{name}', as Python finds it first. "
                f"Rename it, for example to my_{place.name}, and restart Python.",
                name=name,
                path=str(place),
            )
