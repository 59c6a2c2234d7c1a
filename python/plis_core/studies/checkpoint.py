"""A folder from which a killed study resumes.

Format 1: `design.json` holds the format number and the design, and `records.jsonl` one line of
JSON for each finished replication. Lines are only ever appended, and one that was cut off is
ignored and run again.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from plis_core.studies.design import Design, Record
from plis_core.studies.fingerprint import fingerprint
from plis_core.support import checks

FORMAT_VERSION = 1


class Checkpoint:
    """With no folder, nothing is stored and nothing is found."""

    def __init__(self, folder: str | os.PathLike[str] | None) -> None:
        if folder is not None and not isinstance(folder, str | os.PathLike):
            raise TypeError(
                f"`checkpoint` must be a folder's path, but it is {checks.shown(folder)}."
            )
        self._folder = None if folder is None else Path(folder).expanduser()
        if self._folder is not None and self._folder.is_file():
            raise ValueError(f"`checkpoint` is a file ({self._folder}). Give a folder.")

    def stored_seed(self) -> int | None:
        stored = self._stored_design()
        return None if stored is None else int(stored["seed"])

    def open(self, design: Design) -> list[Record]:
        """Claim the folder for this design, and return the replications that it already holds."""
        if self._folder is None:
            return []
        stored, current = self._stored_design(), fingerprint(design)
        if stored is None:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft = self._folder / "design.json.part"
            text = json.dumps({"format_version": FORMAT_VERSION, "design": current}, indent=1)
            draft.write_text(text + "\n", encoding="utf-8")
            draft.replace(self._folder / "design.json")
        elif differing := [name for name in current if stored.get(name) != current[name]]:
            raise ValueError(
                "`checkpoint` belongs to another design, which differs in: "
                f"{', '.join(differing)}. Give a new folder, or repeat the call that made this one."
            )
        return self._records(self._folder / "records.jsonl")

    def add(self, records: Iterable[Record]) -> None:
        if self._folder is not None:
            with (self._folder / "records.jsonl").open("a", encoding="utf-8") as file:
                # Starting with the line break ends a line that a kill cut off.
                file.write("".join("\n" + json.dumps(record) for record in records))

    def _stored_design(self) -> dict[str, Any] | None:
        if self._folder is None:
            return None
        path = self._folder / "design.json"
        if not path.exists() and not (self._folder / "records.jsonl").exists():
            return None
        try:
            stored = json.loads(path.read_bytes())
            version, design = stored["format_version"], dict(stored["design"])
        except (OSError, ValueError, KeyError, TypeError):
            raise ValueError(
                f"`checkpoint` has no readable design ({path}). Give a new folder."
            ) from None
        if version > FORMAT_VERSION:
            raise ValueError(f"`checkpoint` has the newer format {version}. Upgrade to open it.")
        return design

    @staticmethod
    def _records(path: Path) -> list[Record]:
        records = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            try:
                record = json.loads(line)
                records[record["task"]] = record
            except (ValueError, KeyError, TypeError):
                continue
        return list(records.values())
