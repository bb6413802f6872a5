"""The log of mosaics that were tried, after Table 4 of Sturm's paper."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import UsageError
from ..store import trials as stored
from ..store.database import Database
from ..text import printable, spreadsheet_cell
from .forms import MOSAIC, flags_of
from .shell import command_line
from .uploads import Upload

MAX_COMMENT = 2000

_SUMMARY = ("method", "duration_s", "slots", "mean_run_length", "matched", "gaps")


class TrialLog:
    """It is kept in the corpus. If that is read-only, a copy at `spare` takes its place."""

    def __init__(self, corpus: Database, is_temporary: bool, spare: Path) -> None:
        self.lasts = not (is_temporary or corpus.read_only)
        """Whether it will be there when the explorer is next started."""
        self._is_copy = corpus.read_only
        self._database = Database(spare, create=True) if self._is_copy else corpus
        if self._is_copy:
            with corpus.read() as reader, self._database.write() as writer:
                stored.copy_trials(reader, writer)

    def entries(self) -> list[dict[str, Any]]:
        """The trials, oldest first, each with its settings also as the command's ``options``."""
        with self._database.read() as connection:
            found = stored.all_trials(connection)
        return [{**t, "options": command_line(flags_of(MOSAIC, t["settings"]))} for t in found]

    def add(self, target: Upload, settings: Mapping[str, Any], result: Mapping[str, Any]) -> int:
        summary = {key: result[key] for key in _SUMMARY if key in result}
        with self._database.write() as connection:
            return stored.add_trial(
                connection, target.name, target.digest, target.path.read_bytes, settings, summary
            )

    def target(self, trial_id: int) -> tuple[str, bytes]:
        with self._database.read() as connection:
            return stored.trial_target(connection, trial_id)

    def comment(self, trial_id: int, text: str) -> None:
        if len(text) > MAX_COMMENT:
            raise UsageError(
                f"The comment has {len(text):,} characters. Keep it to {MAX_COMMENT:,}."
            )
        with self._database.write() as connection:
            stored.set_comment(connection, trial_id, printable(text))

    def delete(self, trial_id: int) -> None:
        with self._database.write() as connection:
            stored.delete_trial(connection, trial_id)

    def as_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["trial", "made_at", "target", "options", *_SUMMARY, "comment"])
        for trial in self.entries():
            row = [trial[key] for key in ("id", "made_at", "target_name", "options")]
            row += [*map(trial["summary"].get, _SUMMARY), trial["comment"]]
            writer.writerow(spreadsheet_cell(c) if isinstance(c, str) else c for c in row)
        return text.getvalue()

    def close(self) -> None:
        if self._is_copy:
            self._database.close()
