"""Progress and warnings. Both go to the `cwgeo` logger; warnings are also kept with the result."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("cwgeo")
log.addHandler(logging.NullHandler())

_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


def progress(message: str) -> None:
    """Say what the library is doing now."""
    log.info(message)


def warn(message: str) -> None:
    """Tell the user of a doubt, now and in the files that are being made."""
    collectors = _collectors.get()
    if not any(message in notes for notes in collectors):
        log.warning(message)
    for notes in collectors:
        if message not in notes:
            notes.append(message)


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Gather the warnings that are raised inside the block."""
    notes: list[str] = []
    token = _collectors.set((*_collectors.get(), notes))
    try:
        yield notes
    finally:
        _collectors.reset(token)
