"""Schemas."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Literal

from . import _native
from ._errors import Diagnostic, UsageError, WshexWarning, diagnostics, report
from ._options import EntityLike, File, Options, Source, default_wikibase, sources
from ._results import Result
from ._run import start

if TYPE_CHECKING:
    from typing_extensions import Unpack

Flavour = Literal["query", "dump"]


def _reading(
    flavour: Flavour, loose: bool, wikibase: _native.Wikibase | None, properties: Source | None
) -> dict[str, object]:
    """The options of the native reader."""
    wikibase = wikibase or default_wikibase()
    options: dict[str, object] = {"flavour": flavour, "loose": loose, "wikibase": wikibase}
    if properties is not None:
        options["datatypes"], remarks = _native.read_datatypes(sources(properties), {"wikibase": wikibase})
        report(remarks, "raise")
    return options


class Schema:
    """A schema in WShEx or ShEx, with its imports. Threads can share it, and it pickles.

    `flavour` says which RDF a ShEx schema is about, and `loose` reads one as its author likely meant it.
    With property entities or a store as `properties`, `warnings` has the tests that do not fit their datatypes.
    """

    _wikibase: _native.Wikibase | None = None

    def __init__(
        self,
        text: str,
        *,
        name: str = "schema",
        flavour: Flavour = "query",
        loose: bool = False,
        wikibase: _native.Wikibase | None = None,
        properties: Source | None = None,
    ) -> None:
        """Reads a text. Its imports are looked for beside a file called `name`."""
        options = _reading(flavour, loose, wikibase, properties)
        self._native, self._wikibase = _native.Schema.parse(name, text, options), wikibase

    @classmethod
    def load(
        cls,
        name: File,
        *,
        flavour: Flavour = "query",
        loose: bool = False,
        wikibase: _native.Wikibase | None = None,
        properties: Source | None = None,
    ) -> Schema:
        """Reads a file, a built-in schema such as "people", an EntitySchema such as "E10", or a URL."""
        if isinstance(name, str) and "{" in name and not os.path.exists(name):
            raise UsageError("this is the text of a schema, not a name; pass wshex.Schema(text)")
        if isinstance(name, os.PathLike) or os.path.splitext(name)[1] and "://" not in name:
            os.stat(name)
        schema = cls.__new__(cls)
        options = _reading(flavour, loose, wikibase, properties)
        schema._native, schema._wikibase = _native.Schema.open(name, options), wikibase
        return schema

    @staticmethod
    def fix(
        text: str, *, name: str = "schema", wikibase: _native.Wikibase | None = None
    ) -> tuple[str, list[Diagnostic]]:
        """Applies the safe fixes to a schema or rule file. Returns the new text, and the errors that were mended.

        A text without errors comes back as it is. Errors that have no safe fix remain.
        """
        fixed, mended = _native.Schema.fix(name, text, _reading("query", False, wikibase, None))
        return fixed, diagnostics(mended)

    @staticmethod
    def built_in_names() -> list[str]:
        """The names that `load` knows without a file."""
        return _native.built_in_names()

    @property
    def shapes(self) -> list[str]:
        """The labels of its shapes."""
        return self._native.shapes()

    @property
    def warnings(self) -> list[Diagnostic]:
        """What is valid in it, but may not be what its author meant."""
        return diagnostics(self._native.warnings())

    def validate(self, entity: EntityLike, others: Source = (), **options: Unpack[Options]) -> Result:
        """Judges one entity: a mapping, JSON text, or an id to fetch. `others` only serve its references.

        Each call starts a job. For many calls, build a `Validator`.
        """
        given = {"strict": True, "threads": 1, "wikibase": self._wikibase, **options}
        if isinstance(entity, Mapping) and isinstance(entity.get("id"), str):
            ids = [entity["id"]]
        else:
            reading = {"threads": 1, "wikibase": given["wikibase"]}
            ids = list(start("subset", str, None, sources(entity), reading, keep="id", fetch=False))
        if len(ids) != 1:
            raise UsageError(f"this holds {len(ids)} entities, not one; for many, use wshex.validate")
        inputs = [*sources(others), *sources(entity)]
        results = list(start("validate", Result, self._native, inputs, {"focus": ids, **given}))
        if not results:
            raise UsageError(f"{ids[0]} does not meet the options that choose entities")
        return results[-1]

    def convert(self, to: Literal["wshex", "shex", "json"] = "wshex") -> str:
        """The schema as one text that stands alone. Each thing that ShEx cannot say gives a warning."""
        text, losses = self._native.write({"to": to})
        for loss in diagnostics(losses):
            warnings.warn(str(loss), WshexWarning, stacklevel=2)
        return text

    def __getstate__(self) -> str | tuple[str, _native.Wikibase]:
        return self._native.bundle() if self._wikibase is None else (self._native.bundle(), self._wikibase)

    def __setstate__(self, state: str | tuple[str, _native.Wikibase]) -> None:
        bundle, self._wikibase = (state, None) if isinstance(state, str) else state
        self._native = _native.Schema.from_bundle(bundle)

    def __repr__(self) -> str:
        shapes = self.shapes
        listed = ", ".join(f"<{shape}>" for shape in shapes[:5]) + (", …" if len(shapes) > 5 else "")
        return f"<Schema {self._native.name()!r}: {listed}>"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.convert())}</pre>"
