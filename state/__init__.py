"""Versioned bytes for each stream, committed atomically, on SQLite, Redis or Redis Cluster."""

from state.store import (
    LOGS,
    VERSION_BYTES,
    Append,
    Commit,
    Damaged,
    Entry,
    Misconfigured,
    Store,
    Stored,
    StoreError,
    Summary,
    Unavailable,
)
from state.urls import open_store, without_secrets

__all__ = [
    "LOGS",
    "VERSION_BYTES",
    "Append",
    "Commit",
    "Damaged",
    "Entry",
    "Misconfigured",
    "Store",
    "StoreError",
    "Stored",
    "Summary",
    "Unavailable",
    "open_store",
    "without_secrets",
]
