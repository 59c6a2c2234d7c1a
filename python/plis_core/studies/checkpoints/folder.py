"""A folder from which a killed study resumes.

`design.json` holds the format number and the design's fingerprint, and `records.jsonl` one line of
JSON for each finished replication. Lines are only ever appended, and one that was cut off is
ignored and run again. `state.json` has the parts of the fingerprint that the run itself changed.
"""

import contextlib
import json
import os
import secrets
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from plis_core._compat import checkpoint_format_1
from plis_core.studies import methods
from plis_core.studies.checkpoints.fingerprint import CODE, STEP, Fingerprint
from plis_core.studies.replications import Design, Record
from plis_core.support import validation
from plis_core.support.errors import issue_warnings

FORMAT_VERSION = 2
_PYTHON = ".".join(map(str, sys.version_info[:2]))


class Checkpoint:
    """With no folder, nothing is stored and nothing is found."""

    def __init__(self, folder: str | os.PathLike[str] | None) -> None:
        if folder is not None and not isinstance(folder, str | os.PathLike):
            raise TypeError(
                f"`checkpoint` must be a folder's path, but it is {validation.shown(folder)}."
            )
        if isinstance(folder, str) and not folder.strip():
            raise ValueError("`checkpoint` is empty. Give a folder's path, or leave it out.")
        self._folder = None if folder is None else Path(folder).expanduser()
        if self._folder is not None and self._folder.is_file():
            raise ValueError(f"`checkpoint` is a file ({self._folder}). Give a folder.")

    def stored_seed(self) -> int | None:
        stored = self._stored_design()
        return None if stored is None else int(stored["design"]["seed"])

    def default_methods(self, has_replicates: bool) -> tuple[str, ...]:
        """A study that began before permutation_plis was among them goes on without it."""
        stored = self._stored_design()
        is_listed = stored is None or f"methods{STEP}permutation_plis" in stored.get("parts", ())
        return methods.default_methods(has_replicates and is_listed)

    def open(self, design: Design) -> list[Record]:
        """Claim the folder for this design, and return the replications that it already holds."""
        if self._folder is None:
            return []
        current = Fingerprint(design)
        if self._stored_design() is None:
            self._claim(self._folder, design.seed, current)
        stored = self._stored_design() or {}
        if stored["format_version"] == 1:
            differing = checkpoint_format_1.differences(stored["design"], design)
            unsure = current.unseen | current.newly_seen
        else:
            differing, unsure = self._compare(self._folder, stored, current)
        if differing:
            kinds = dict.fromkeys(path.partition(STEP)[0] for path in differing)
            place = max(differing, key=lambda path: STEP in path)
            raise ValueError(
                f"`checkpoint` belongs to another design, which differs in: {', '.join(kinds)}. "
                + (f"One change is at: {place}. " if STEP in place else "")
                + "Give a new folder, or repeat the call that made this one."
            )
        records = self._records(self._folder / "records.jsonl")
        if records and unsure:
            doubt = (
                "`checkpoint` cannot tell whether this is the design that made it, since it cannot "
                f"check: {', '.join(sorted(unsure)[:5])}. Its {len(records):,} replications were "
                "used. If any of that has changed, give a new folder."
            )
            issue_warnings([doubt])
        return records

    def note_own_state(self, design: Design) -> None:
        """Record what the run has changed, such as a counter or a cache. It is not the design."""
        stored = self._stored_design()
        if self._folder is None or stored is None or stored["format_version"] == 1:
            return
        now = Fingerprint(design).parts
        changed = {
            path: now.get(path) for path, then in stored["parts"].items() if now.get(path) != then
        }
        if changed:
            _draft(self._folder, _state(self._folder) | changed).replace(
                self._folder / "state.json"
            )

    @staticmethod
    def _claim(folder: Path, seed: int, current: Fingerprint) -> None:
        """Of two that start at once, only the first gets its design into the folder."""
        folder.mkdir(parents=True, exist_ok=True)
        header = {"format_version": FORMAT_VERSION, "python": _PYTHON, "design": {"seed": seed}}
        draft = _draft(folder, header | {"parts": current.parts})
        with contextlib.suppress(FileExistsError):
            try:
                os.link(draft, folder / "design.json")
            except OSError:
                # Some file systems have no links.
                with (folder / "design.json").open("xb") as file:
                    file.write(draft.read_bytes())
        draft.unlink()

    @staticmethod
    def _compare(
        folder: Path, stored: dict[str, Any], current: Fingerprint
    ) -> tuple[list[str], set[str]]:
        """The paths that differ, and the things that cannot be checked."""
        state, differing, unsure = _state(folder), [], set(current.unseen)
        for path, digest in stored["parts"].items():
            now = current.parts.get(path)
            if now == digest:
                continue
            if stored["python"] != _PYTHON and (path.endswith(CODE) or now is None):
                unsure.add("the code of your functions, under another version of Python")
            elif path not in state:
                differing.append(path)
            elif now != state[path]:
                unsure.add(path.rpartition(STEP)[2])
        return differing, unsure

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
            version, _ = stored["format_version"], stored["design"]["seed"]
        except (OSError, ValueError, KeyError, TypeError):
            raise ValueError(
                f"`checkpoint` has no readable design ({path}). Give a new folder."
            ) from None
        if version > FORMAT_VERSION:
            raise ValueError(f"`checkpoint` has the newer format {version}. Upgrade to open it.")
        return dict(stored)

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


def _draft(folder: Path, content: dict[str, Any]) -> Path:
    """A file of its own, so that no reader sees it half written."""
    draft = folder / f"{secrets.token_hex(8)}.part"
    draft.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
    return draft


def _state(folder: Path) -> dict[str, Any]:
    path = folder / "state.json"
    return json.loads(path.read_bytes()) if path.exists() else {}
