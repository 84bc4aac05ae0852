"""Trying one figure's claim on each spoiling of each of its arrays."""

import contextlib
import io
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest
from typing import Any

from numpy.typing import NDArray

from giee.rules.execution.calls import Verdict
from giee.rules.execution.challenge.arrays import arrays_in, with_arrays
from giee.rules.execution.challenge.spoilings import spoilings
from giee.rules.execution.challenge.visibility import Picture, differ_visibly, picture_of
from giee.rules.project.graph import is_within

Values = list[Any]  # the inputs of a figure
Drawing = Callable[[Values], Iterable[Any]]  # yields the matplotlib Figure when drawn, and at each frame of its movie


class Trials:
    """``names`` has the name of each computed input, and None for each raw one. ``claim`` raises to reject."""

    def __init__(self, names: list[str | None], values: Values, claim: Callable[[Values], None], draw: Drawing) -> None:
        self._inputs, self._claim, self._draw = [*zip(names, values, strict=True)], claim, draw
        self._originals: list[Picture] = []

    def run(self, exempt: list[str]) -> Verdict:
        self._claim(self._values({}))
        arrays = {key: each for name, value in self._inputs if name for key, each in arrays_in(name, value).items()}
        exempted = [name for name in arrays if any(is_within(name, each) for each in exempt)]
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            results = {name: self._accepted(name, array) for name, array in arrays.items() if name not in exempted}
        return Verdict([*arrays], exempted, {name: found for name, found in results.items() if found is not None})

    def _values(self, replacements: dict[str, NDArray]) -> Values:
        """A new copy each time, since a claim or a drawing may change what it is given."""
        return [with_arrays(name or "", value, replacements if name else {}) for name, value in self._inputs]

    def _accepted(self, name: str, array: NDArray) -> list[str] | None:
        """The visible spoilings that the claim accepts, or None if the array turns out not to be drawn."""
        accepted, without_effect = [], set()
        for way, spoiled in spoilings(array, zlib.crc32(name.encode())):
            values = self._values({name: spoiled})
            try:
                self._claim(values)
            except Exception:
                continue
            is_visible, is_same = self._compare(self._values({name: spoiled}))
            if is_visible:
                accepted.append(way)
            elif is_same:
                without_effect.add(way)
            if without_effect == {"noise", "negative"}:
                return None
        return accepted

    def _compare(self, values: Values) -> tuple[bool, bool]:
        """Whether the drawing of these values differs visibly from the original, and whether it is the very same."""
        self._originals = self._originals or [*self._pictures(self._values({}))]
        is_same = True
        try:
            for original, picture in zip_longest(self._originals, self._pictures(values)):
                if original is not None and picture is not None and original.is_same_as(picture):
                    continue
                if original is None or picture is None or differ_visibly(original, picture):
                    return True, False
                is_same = False
        except Exception:  # a build would stop here too, so no reader would see this result
            return False, False
        return False, is_same

    def _pictures(self, values: Values) -> Iterator[Picture]:
        return map(picture_of, self._draw(values))
