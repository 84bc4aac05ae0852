"""Making sure that Ctrl-C stops a command."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def reraising_ignored_interrupts() -> Iterator[None]:
    """Raise again any KeyboardInterrupt that Python ignores because it arrived in a finalizer.

    Finalizers run at any moment, and at the end of every import. Python passes their exceptions to
    ``sys.unraisablehook``, which cannot raise either, so a profile function raises at the next function call.
    """
    previous_hook = sys.unraisablehook

    def hook(unraisable: "sys.UnraisableHookArgs") -> None:
        if issubclass(unraisable.exc_type, KeyboardInterrupt):
            sys.setprofile(_interrupt_next_call)
        else:
            previous_hook(unraisable)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = previous_hook


def _interrupt_next_call(frame: FrameType, event: str, argument: object) -> None:
    if event == "call":
        raise KeyboardInterrupt  # Python also removes a profile function that raises
