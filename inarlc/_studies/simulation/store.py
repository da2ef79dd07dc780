"""A study's replications, kept so that it can resume: in a project, or on disk as each ends."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from inarlc._errors import ProjectError
from inarlc._spec.words import describe
from inarlc._studies.simulation.plan import Plan
from inarlc._studies.simulation.replication import SCORES, SERIES, Replication

FILE_NAME = "replications.jsonl"
VERSION = 1


class Journal(NamedTuple):
    """Replications, and the fingerprint of the plan that made them."""

    fingerprint: str = ""
    records: tuple[Replication, ...] = ()

    def kept_for(self, plan: Plan) -> list[Replication]:
        """Those that `plan` need not run again."""
        same = self.fingerprint == plan.fingerprint()
        return [record for record in self.records if same and _is_whole(record, plan)]


class Store:
    """One JSON object a line: the first names the study, and each other is a replication."""

    def __init__(self, folder: str | os.PathLike[str], plan: Plan) -> None:
        self.path = Path(folder).expanduser() / FILE_NAME
        self._plan = plan
        self._header = {
            "format": "inarlc study",
            "version": VERSION,
            "population": plan.truth.description,
            "fitted": describe(plan.spec, plan.design.shape),
            "seed": plan.seed,
            "fingerprint": plan.fingerprint(),
        }

    def read(self) -> list[Replication]:
        """What is there already. A damaged line is passed over, so that it is run again."""
        with self._on_disk():
            lines = self.path.read_bytes().splitlines() if self.path.exists() else []
        if not lines:
            return []
        header, *records = map(_parsed, lines)
        if any(header.get(key) != self._header[key] for key in ("version", "fingerprint")):
            raise ProjectError(
                f"{self.path} holds a different study: another population, fitted model or seed. "
                "Repeat its settings to resume it, or choose another folder."
            )
        return [record for record in records if _is_whole(record, self._plan)]

    def prepare(self) -> None:
        """Make sure of the folder and the first line, before any work is spent."""
        with self._on_disk():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                if file.tell() == 0:
                    file.write(json.dumps(self._header).encode() + b"\n")
                file.seek(-1, os.SEEK_END)
                if file.read(1) != b"\n":  # The last run died in mid-line.
                    file.write(b"\n")

    def append(self, record: Replication) -> None:
        with self._on_disk(), self.path.open("ab") as file:
            file.write(json.dumps(record, separators=(",", ":")).encode() + b"\n")

    @contextmanager
    def _on_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ProjectError(
                f"The study cannot keep its results in {self.path.parent} ({error.strerror}). "
                "Choose a folder that you can write to."
            ) from None


def _is_whole(record: Replication, plan: Plan) -> bool:
    series = [record.get(name) for name in SERIES]
    if not all(isinstance(one, list) and len(one) == len(plan.targets) for one in series):
        return False
    numbers = [record.get(name, "") for name in (*SCORES, "chosen")]
    numbers += [value for name in SERIES for value in record[name]]
    return (
        all(isinstance(record.get(name), int) for name in ("subjects", "replication"))
        and record.get("status") in ("converged", "not converged", "failed")
        and isinstance(record.get("message"), str)
        and all(isinstance(value, int | float | None) for value in numbers)
    )


def _parsed(line: bytes) -> Replication:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
