"""A run whose every step is on disk before it is acknowledged.

A journal has a JSON record per line, each with a checksum that covers the one before it. The
first holds the policy and the problem's fingerprint; the others are steps. Lines are only added.
"""

import json
import os
import zlib
from os import PathLike
from pathlib import Path
from typing import Any, Self

import filelock

from policies import Policy, Run, stored
from policies.run import Event
from probeplan.files.atomic import replacing, unwritable
from probeplan.files.stored_problem import behaves_as, behaviour, fingerprint
from probeplan.files.text import read_bytes
from relax.model import Problem, checks
from relax.model.errors import InputError, notice

FORMAT, VERSION = "probeplan-journal", 1


def resume_run(journal: str | PathLike[str], problem: Problem) -> Run:
    """Go on with the run in a journal, under the policy that it began with."""
    path = Path(journal)
    if not path.is_file():
        raise InputError(f"There is no journal {path}. Begin one with plan.start(journal=...).")
    lock = _locked(path)
    try:
        return JournaledRun(path, problem, lock)
    except BaseException:
        lock.release()
        raise


class JournaledRun(Run):
    """A `Run` that is its journal's only writer, until `close` or the end of a ``with`` block."""

    def __init__(self, path: Path, problem: Problem, lock: filelock.BaseFileLock) -> None:
        self._path, self._lock = path.resolve(), lock
        (header, *steps), self._size, self._checksum = _read(path)
        if header["problem"] != fingerprint(problem) or not behaves_as(
            problem, header["behaviour"]
        ):
            raise InputError(
                f"{path} was begun on another problem: its tables, objective, budget or "
                "constraints have changed since. Restore them, or begin a new journal."
            )
        super().__init__(problem, stored.from_data(problem, header["policy"]), header["seed"])
        events: list[Event] = []
        for step in steps:
            events = events[:-1] if step["step"] == "undo" else [*events, Event(*step["event"])]
        self._replay(events)

    @classmethod
    def create(
        cls, journal: str | PathLike[str], problem: Problem, policy: Policy, seed: int
    ) -> Self:
        path = Path(journal)
        header = {
            "format": FORMAT,
            "version": VERSION,
            "problem": fingerprint(problem),
            "behaviour": behaviour(problem),
            "seed": checks.whole(seed, "The seed"),
            "policy": stored.to_data(policy),
        }
        lock = _locked(path)
        try:
            if has_begun(path):
                raise InputError(
                    f"{path} exists already. Go on with resume_run, or give a new name."
                )
            with replacing(path) as file:
                file.write(_line(header, 0)[0])
            return cls(path, problem, lock)
        except BaseException:
            lock.release()
            raise

    def close(self) -> None:
        self._lock.release()

    def __reduce__(self) -> Any:
        raise InputError("A journal has one writer, so this run cannot be pickled. Use its copy().")

    def _commit(self, event: Event | None) -> None:
        if not self._lock.is_locked:
            raise InputError(f"This run has closed {self._path}. Open it again with resume_run.")
        line, checksum = _line(self._record(event), self._checksum)
        try:
            with self._path.open("r+b") as file:
                file.seek(self._size)  # the end of the last record, before its line break
                file.truncate()  # with whatever a crash or a failed write left unfinished
                file.write(b"\n" + line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise unwritable(self._path, error) from None
        self._size, self._checksum = self._size + len(line), checksum
        super()._commit(event)

    def _record(self, event: Event | None) -> dict[str, Any]:
        if event is None:
            return {"step": "undo"}
        items = self.problem.items
        # The labels are for people who read the file; the numbers are what is replayed.
        labels = {"item": str(items.labels[event.item])}
        if event.state:
            labels["state"] = str(items.states(event.item)[event.state - 1])
        step = "observe" if event.state else "unavailable"
        return {"step": step, **labels, "event": [event.item, event.state, event.cost]}


def has_begun(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _locked(path: Path) -> filelock.BaseFileLock:
    """The system frees the lock when its process dies, so a crash leaves none behind."""
    if not path.resolve().parent.is_dir():
        raise InputError(f"The folder of {path} does not exist. Make it, or give another name.")
    lock = filelock.FileLock(f"{path.resolve()}.lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"{path} is in use by another run. Close that one first.") from None
    except OSError as error:
        raise unwritable(path, error) from None
    return lock


def _line(record: dict[str, Any], before: int) -> tuple[bytes, int]:
    checksum = zlib.crc32(json.dumps(record).encode(), before)
    return json.dumps(record | {"crc": checksum}).encode() + b"\n", checksum


def _read(path: Path) -> tuple[list[dict[str, Any]], int, int]:
    """The records, where the last one's text ends, and its checksum."""
    records: list[dict[str, Any]] = []
    end = offset = checksum = 0
    lines = read_bytes(path).splitlines(keepends=True)
    for number, line in enumerate(lines, start=1):
        record = _parsed(line)
        if not records:
            _check_header(record, path)
        stated = record.pop("crc", None)
        if stated == (own := _line(record, checksum)[1]):
            records.append(record)
            end, checksum = offset + len(line.rstrip(b"\r\n")), own
        elif records and not line.endswith((b"\n", b"\r")):
            notice(
                f"{path} ends in a step that was cut short and never acknowledged. It was dropped."
            )
        elif line.strip():
            raise InputError(
                f"{path}, line {number}: the record is damaged or was edited. Restore the file "
                "from a copy, or delete that line and all after it to go on from there."
            )
        offset += len(line)
    if not records:
        _check_header({}, path)
    return records, end, checksum


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}


def _check_header(record: dict[str, Any], path: Path) -> None:
    if record.get("format") != FORMAT:
        raise InputError(f"{path} is not a probeplan journal. Give another name for the journal.")
    if record.get("version") != VERSION:
        raise InputError(
            f"{path} has version {record.get('version')!r}, and this release reads {VERSION}. "
            "Upgrade probeplan."
        )
