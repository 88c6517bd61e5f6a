"""Public objects that each show one inner object. The layers pass the inner ones around."""

from __future__ import annotations

from typing import Generic, TypeVar

Inner = TypeVar("Inner")


class Facade(Generic[Inner]):
    _inner: Inner


def inner(facade: Facade[Inner]) -> Inner:
    return facade._inner  # noqa: SLF001
