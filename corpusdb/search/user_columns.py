"""Users' own descriptors as columns of a unit set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..store.units import Run, UnitSet, runs_of, unit_set_named
from ..store.user import Transaction, UserDescriptor, all_descriptors, read_values
from .derived import derived_names, derived_path, discard_derived, read_derived, write_derived
from .seals import Signature, signature

_PREFIX = "user-"


@dataclass(frozen=True)
class UserColumn:
    values: Array
    """NaN where there is no value."""
    is_per_run: bool = False
    """Whether it describes whole files, so that all the units of a run share one value."""
    signatures: Mapping[str, Signature | None] = field(default_factory=dict)

    @classmethod
    def blank(cls, n_runs: int, size: int) -> "UserColumn":
        return cls(np.full((n_runs, size) if size > 1 else n_runs, np.nan, np.float32), True)

    @property
    def size(self) -> int:
        return 1 if self.values.ndim == 1 else self.values.shape[1]


def open_user_columns(
    connection: Transaction, unit_set: UnitSet, runs: Sequence[Run], generation: Path
) -> dict[str, UserColumn]:
    """The descriptors of `unit_set`, and those of `files` that it has none of the name of."""
    if not (descriptors := all_descriptors(connection)):
        return {}
    files = unit_set_named(connection, "files")
    chosen = {d.name: d for i in (files.id, unit_set.id) for d in descriptors if d.unit_set_id == i}
    names = {name: f"{_PREFIX}{d.stamp:x}-{len(runs)}" for name, d in chosen.items()}
    columns = {}
    for name, descriptor in chosen.items():
        is_per_run = descriptor.unit_set_id != unit_set.id
        if (data := read_derived(generation, names[name])) is not None:
            values = data.view(descriptor.dtype.base).reshape(-1, *descriptor.dtype.shape)
        else:
            values = _load(connection, descriptor, _unit_ids(connection, files, runs, is_per_run))
            stored = (other for other in derived_names(generation) if other.startswith(_PREFIX))
            discard_derived(generation, set(stored) - set(names.values()))
            write_derived(generation, names[name], [values])
        path = derived_path(generation, names[name])
        columns[name] = UserColumn(values, is_per_run, {str(path): signature(path)})
    return columns


def _unit_ids(
    connection: Transaction, files: UnitSet, runs: Sequence[Run], is_per_run: bool
) -> Array:
    if is_per_run:
        wholes = {run.source_id: run.first_unit_id for run in runs_of(connection, files)}
        return np.array([wholes.get(run.source_id, -1) for run in runs], int)
    spans = (np.arange(run.first_unit_id, run.first_unit_id + run.n_units) for run in runs)
    return np.concatenate([np.zeros(0, int), *spans])


def _load(connection: Transaction, descriptor: UserDescriptor, unit_ids: Array) -> Array:
    column = np.full((len(unit_ids), *descriptor.dtype.shape), np.nan, descriptor.dtype.base)
    order = np.argsort(unit_ids)
    for ids, values in read_values(connection, descriptor) if len(unit_ids) else ():
        rows = order[np.minimum(np.searchsorted(unit_ids, ids, sorter=order), len(order) - 1)]
        found = unit_ids[rows] == ids
        column[rows[found]] = values[found]
    return column
