"""Faults that the user can mend, and that need no traceback."""

import difflib
from collections.abc import Iterable


class BuildError(ValueError):
    pass


def suggestion(word: str, choices: Iterable[str], cutoff: float = 0.5) -> str:
    """A sentence that offers the nearest choice, or nothing."""
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=cutoff)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
