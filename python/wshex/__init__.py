"""Validates and subsets Wikibase JSON entities with WShEx schemas.

>>> import wshex
>>> wshex.Schema("<Named> Label (en -> .)").validate({"id": "Q1"}).reasons[0].message
'it has no label in en (schema line 1)'
"""

from ._checkers import ConstraintChecker, Validator
from ._errors import (
    Damage,
    DamagedInputError,
    Diagnostic,
    Error,
    FetchError,
    SchemaError,
    SchemaFix,
    TextEdit,
    UsageError,
    WshexWarning,
)
from ._jobs import check_constraints, emit_constraints, infer, subset, subset_ids, validate
from ._native import VERSION as __version__
from ._native import Wikibase
from ._profile import Frequency, Profile, Usage, draft, profile
from ._reports import write_constraint_report, write_report
from ._results import Cause, Comparison, Entity, Fixes, Reason, Result, Root, Summary, Violation, Violations
from ._run import Run
from ._schema import Schema
from ._store import Store, StoreChange, StoreInfo
from ._table import table, table_batches

__all__ = [
    "Cause",
    "Comparison",
    "ConstraintChecker",
    "Damage",
    "DamagedInputError",
    "Diagnostic",
    "Entity",
    "Error",
    "FetchError",
    "Fixes",
    "Frequency",
    "Profile",
    "Reason",
    "Result",
    "Root",
    "Run",
    "Schema",
    "SchemaError",
    "SchemaFix",
    "Store",
    "StoreChange",
    "StoreInfo",
    "Summary",
    "TextEdit",
    "Usage",
    "UsageError",
    "Validator",
    "Violation",
    "Violations",
    "Wikibase",
    "WshexWarning",
    "__version__",
    "check_constraints",
    "draft",
    "emit_constraints",
    "infer",
    "profile",
    "subset",
    "subset_ids",
    "table",
    "table_batches",
    "validate",
    "write_constraint_report",
    "write_report",
]

# Tracebacks and pickles then use the names that are promised to stay.
for _name in __all__:
    if isinstance(_class := globals()[_name], type) and _class is not Wikibase:
        _class.__module__ = __name__
