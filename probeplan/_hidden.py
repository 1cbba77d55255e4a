"""Notice when a user's own file hides one of the packages that probeplan installs."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("relax", "rounding", "policies")


def refuse_hidden_packages() -> None:
    """Raise an ImportError that names the file. On the command line, exit with that message."""
    for name in _PACKAGES:
        ours = Path(__file__).parent.parent / name / "__init__.py"
        found = _location(name)
        if found is None or not ours.exists() or found.resolve() == ours.resolve():
            continue
        theirs = found.parent if found.name == "__init__.py" else found
        message = (
            f"{theirs} hides probeplan's own package {name!r}, because Python finds it first. "
            f"Rename it, for example to my_{theirs.name}, and start Python again."
        )
        if _is_command_line():
            sys.exit(f"Error: {message}")
        raise ImportError(message, name=name, path=str(found))


def _location(name: str) -> Path | None:
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(find_spec(name), "origin", None)
    return Path(origin) if origin else None


def _is_command_line() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still importing the module that it is to run
        return sys.orig_argv[-len(sys.argv)] in ("probeplan", "-mprobeplan")
    return Path(program).stem == "probeplan"
