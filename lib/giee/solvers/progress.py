"""Report a solver's progress, by a bar on the terminal and by the user's callback."""

import dataclasses
import sys
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any, TypeVar

import numpy as np

from giee.solvers.fit import Fit

AnyFit = TypeVar("AnyFit", bound=Fit)


def run_with_progress(
    steps: Iterable[object],
    fit: Callable[[], AnyFit],
    total: int,
    callback: Callable[[AnyFit], object] | None,
    progress: bool | None,
) -> AnyFit:
    """Run the steps, and return the last fit. Intermediate fits are built only if there is a callback."""
    with closing(_with_bar(steps, total, progress)) as shown:
        for _ in shown:
            if callback is not None:
                answer = callback(so_far := fit())
                if isinstance(answer, bool | np.bool_) and answer:
                    return dataclasses.replace(so_far, stop_reason="callback")
    return fit()


def _with_bar(steps: Iterable[object], total: int, progress: bool | None) -> Any:
    if not (sys.stderr and sys.stderr.isatty() if progress is None else progress):
        return iter(steps)
    from tqdm import tqdm

    return iter(tqdm(steps, total=total, desc="solve", leave=False, delay=0 if progress else 1))
