"""Count and time the iterations of a job such as ``fill``, which does not expose its solver."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

from giee.imaging.maps.surface import SurfaceDescent
from giee.imaging.phase import cuts
from giee.solvers.iterative.descent import Descent
from giee.solvers.multigrid.cycle import ConjugateGradients


@contextmanager
def timed_iterations() -> Iterator[list[float]]:
    """Yield a list that gets the CPU seconds of each iteration. Iterations nested in another are not counted."""
    seconds: list[float] = []
    depth = 0

    def timed(step: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            nonlocal depth
            start, depth = time.process_time(), depth + 1
            result = step(*arguments)
            depth -= 1
            if not depth:
                seconds.append(time.process_time() - start)
            return result

        return wrapper

    def iterates(*arguments: Any, original: Callable[..., Any] = cuts._least_absolute) -> Iterator[Any]:
        step = timed(original(*arguments).__next__)
        while True:
            yield step()

    with ExitStack() as stack:
        stack.enter_context(patch.object(cuts, "_least_absolute", iterates))
        for solver in Descent, SurfaceDescent, ConjugateGradients:
            stack.enter_context(patch.object(solver, "step", timed(solver.step)))
        yield seconds


def counted(job: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, int]:
    """Return the job's result, and the number of iterations that it took."""
    with timed_iterations() as seconds:
        return job(*arguments, **options), len(seconds)
