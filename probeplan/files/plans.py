"""Plan files: a zip of ``plan.json`` and NumPy arrays. Loading one runs no code."""

import json
import zipfile
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies import Simulation, stored
from probeplan.files.atomic import replacing
from probeplan.files.stored_problem import Decoder, Encoder, behaves_as, behaviour, checked_code
from probeplan.plan import Plan
from relax.model.errors import InputError, ProbeplanError

FORMAT, VERSION = "probeplan-plan", 1
_MANIFEST = "plan.json"
_FIGURES = ("seed", "value", "stderr", "upper_bound", "bound_confidence", "guarantee")


def save_plan(plan: Plan, path: str | PathLike[str]) -> None:
    problem = Encoder(plan.problem)
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        **{name: getattr(plan, name) for name in _FIGURES},
        "policy": stored.to_data(plan.rule),
        "problem": problem.data,
        "code": problem.code,
        "behaviour": behaviour(plan.problem),
    }
    arrays = {f"problem/{number}": array for number, array in enumerate(problem.arrays)}
    arrays |= {f"outcomes/{name}": array for name, array in vars(plan.outcomes).items()}
    with (
        replacing(Path(path)) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_MANIFEST, json.dumps(manifest))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)


def is_plan_file(path: Path) -> bool:
    if path.suffix.lower() == ".plan":
        return True
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return _MANIFEST in archive.namelist()


def load_plan(path: str | PathLike[str], code: Any = ()) -> Plan:
    """Read what `Plan.save` wrote.

    ``code`` passes in again what a file cannot hold: a Custom function, an independence test, or
    an objective or constraint of your own class. For several, give a list: the objective's first,
    then the constraints'.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive, code)
    except ProbeplanError as error:
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        NotImplementedError,
    ) as error:
        raise InputError(
            f"{path} is not a plan file, or is damaged ({error}). Solve and save the plan again."
        ) from error


def _read(archive: zipfile.ZipFile, code: Any) -> Plan:
    def array(name: str) -> NDArray[Any]:
        with archive.open(f"{name}.npy") as entry:
            return np.load(entry, allow_pickle=False)

    manifest = json.loads(archive.read(_MANIFEST))
    if (manifest["format"], manifest["version"]) != (FORMAT, VERSION):
        raise InputError(
            f"it has version {manifest['version']!r}, and this release reads {VERSION}. "
            "Upgrade probeplan."
        )
    decoder = Decoder(
        lambda number: array(f"problem/{number}"), checked_code(code, manifest["code"])
    )
    problem = decoder.problem(manifest["problem"])
    if not behaves_as(problem, manifest["behaviour"]):
        raise InputError(
            "the code passed in answers differently from the plan's own. Pass that, or solve again."
        )
    return Plan(
        problem=problem,
        rule=stored.from_data(problem, manifest["policy"]),
        outcomes=Simulation(
            **{name: array(f"outcomes/{name}") for name in Simulation.__dataclass_fields__}
        ),
        **{name: manifest[name] for name in _FIGURES},
    )
