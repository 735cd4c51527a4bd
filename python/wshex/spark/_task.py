"""What runs on an executor: batches of frames go to the native module, and batches of rows come back."""

import itertools
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from .. import _native
from .._errors import DamagedInputError, UsageError, describe_damage

Part = tuple[Path, int | None, int]
KINDS = {name: number for number, name in enumerate(_native.KINDS)}
_NUMBERS = ["kind", "order", "id", "owner", "source", "count"]
ROWS = ", ".join(f"`{name}` long" for name in _NUMBERS) + ", state binary, data binary, asks array<long>"


@dataclass(frozen=True)
class Spec:
    """A job, in the form in which it travels."""

    name: str
    bundle: str | None
    options: dict[str, Any]
    version: str = _native.VERSION
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def compile(self) -> _native.Job:
        if self.version != _native.VERSION:
            raise UsageError(f"the driver has wshex {self.version}, and an executor has {_native.VERSION}")
        schema = None if self.bundle is None else _native.Schema.from_bundle(self.bundle)
        return _native.Job(self.name, schema, self.options)


# A Python worker serves many tasks, and compiles a job once.
_latest: dict[str, _native.Job] = {}


def _job(spec: Spec) -> _native.Job:
    if spec.token not in _latest:
        _latest.clear()
        _latest[spec.token] = spec.compile()
    return _latest[spec.token]


def _runs(batches: Iterable[Any]) -> Iterator[tuple[int, bytes]]:
    """The frames of each stretch of rows that have one group."""
    for batch in batches:
        runs = pc.run_end_encode(batch["group"])
        frames = pa.ListArray.from_arrays([0, *runs.run_ends.to_pylist()], batch["data"].cast(pa.binary()))
        yield from zip(runs.values.to_pylist(), pc.binary_join(frames, b"").to_pylist())


def _batch(raw: list[bytes]) -> Any:
    count = len(raw[0]) // 8
    *numbers, state_ends, state, data_ends, data, ask_ends, asks = map(pa.py_buffer, raw)
    columns = [pa.Array.from_buffers(pa.int64(), count, [None, column]) for column in numbers]
    columns += [
        pa.Array.from_buffers(pa.binary(), count, [None, *own]) for own in [(state_ends, state), (data_ends, data)]
    ]
    ids = pa.Array.from_buffers(pa.int64(), asks.size // 8, [None, asks])
    columns.append(pa.Array.from_buffers(pa.list_(pa.int64()), count, [None, ask_ends], children=[ids]))
    return pa.RecordBatch.from_arrays(columns, [*_NUMBERS, "state", "data", "asks"])


def run(
    spec: Spec, step: str, pieces: list[list[Part]], fails_on_damage: bool, batches: Iterable[Any]
) -> Iterator[Any]:
    """Runs a step for each group in a partition. If there are `pieces`, a group is the index of the one to read."""
    for group, runs in itertools.groupby(_runs(batches), key=lambda run: run[0]):
        inbox = _native.Inbox()
        for _, frames in runs:
            inbox.add(frames)
        task = _job(spec).start(step, group, pieces[group] if pieces else [], inbox)
        for batch in map(_batch, iter(task.next, None)):
            # Damage is a task's last row.
            if fails_on_damage and batch["kind"][-1].as_py() == KINDS["Damage"]:
                raise DamagedInputError(describe_damage(batch["data"][-1].as_py().decode(), batch["count"][-1].as_py()))
            yield batch
