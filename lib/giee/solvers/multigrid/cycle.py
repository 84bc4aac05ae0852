"""Multigrid: symmetric equations A x = b, solved in a number of iterations that does not grow with their size.

A sweep over the unknowns removes the rough part of an error, and a coarser copy of the equations the smooth part.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Protocol

import numpy as np

from giee import kernels
from giee._checks import Array

MOST_ITERATIONS = 500
COARSEST = 150  # unknowns, which are solved for as a dense system
LEAST_SHRINKAGE = 2.5  # a coarser level is visited twice only if it is at least this many times smaller


class Level(Protocol):
    """One level of multigrid: a positive semidefinite matrix A, on flat arrays of float64."""

    size: int

    def multiply(self, x: Array, out: Array) -> None: ...

    def coarsen(self) -> Level:
        """Return P* A P, and keep the interpolation P for the next two methods."""

    def smooth_and_restrict(self, b: Array, x: Array, coarse: Array) -> None:
        """Sweep from x = 0, and set ``coarse`` to P* (b − A x)."""

    def interpolate_and_smooth(self, b: Array, x: Array, coarse: Array) -> None:
        """Add P ``coarse`` to x, and sweep the other way."""


class Cycle:
    """A multigrid preconditioner: ``cycle(b, x)`` sets x to roughly A⁻¹ b.

    Each coarser level takes two steps of conjugate gradients, which is Notay and Vassilevski's K-cycle. With a single
    visit, each level's error at a ragged edge would add up over the levels.
    """

    def __init__(self, level: Level) -> None:
        self._level = level
        if level.size <= COARSEST:
            self._inverse = _pseudoinverse(level)
            return
        coarse = level.coarsen()
        self._coarse = ConjugateGradients(coarse.size, coarse.multiply, Cycle(coarse))
        self._visits = 2 if COARSEST < coarse.size <= level.size / LEAST_SHRINKAGE else 1

    def __call__(self, b: Array, x: Array) -> None:
        if self._level.size <= COARSEST:
            np.matmul(self._inverse, b, out=x)
            return
        self._level.smooth_and_restrict(b, x, self._coarse.residual)
        self._coarse.restart()
        for _ in range(self._visits):
            self._coarse.step()
        self._level.interpolate_and_smooth(b, x, self._coarse.x)


class ConjugateGradients:
    """Preconditioned conjugate gradients on A x = ``residual``, in the flexible form: the preconditioner may vary."""

    def __init__(
        self, size: int, multiply: Callable[[Array, Array], None], precondition: Callable[[Array, Array], None]
    ) -> None:
        self._multiply, self._precondition = multiply, precondition
        self.x, self.residual, self._direction, self._image, self._guess = np.zeros((5, size))
        self._curvature = 0.0

    def restart(self) -> None:
        self.x[:] = self._curvature = 0

    def step(self) -> float:
        """Take a step, and return its length as a fraction of the length of x."""
        dot, combine = kernels.vectors.dot, kernels.vectors.combine
        self._precondition(self.residual, self._guess)
        conjugate = -dot(self._guess, self._image) / self._curvature if self._curvature > 0 else 0.0
        squared = combine(self._guess, 1.0, self._direction, conjugate)
        self._direction, self._guess = self._guess, self._direction
        self._multiply(self._direction, self._image)
        self._curvature = dot(self._direction, self._image)
        if self._curvature <= 0:
            return 0.0
        length = dot(self._direction, self.residual) / self._curvature
        combine(self.residual, 1.0, self._image, -length)
        whole = combine(self.x, 1.0, self._direction, length)
        return abs(length) * (squared / whole) ** 0.5 if whole else 0.0

    def solve(self, b: Array, tolerance: float, most: int) -> tuple[Array, bool]:
        """Return x, and whether a step's relative length fell to ``tolerance`` within ``most`` iterations."""
        unit = max(b.max(), -b.min()) or 1.0
        np.divide(b.ravel(), unit, out=self.residual)
        self.restart()
        has_converged = any(self.step() <= tolerance for _ in range(most))
        return unit * self.x.reshape(b.shape), has_converged


def solve_level(level: Level, b: Array, tolerance: float) -> Array:
    """Solve A x = b by multigrid, to a relative error of about ``tolerance``. x has the shape of b."""
    x, has_converged = ConjugateGradients(level.size, level.multiply, Cycle(level)).solve(b, tolerance, MOST_ITERATIONS)
    if not has_converged:
        warnings.warn(f"multigrid stopped short of convergence, after {MOST_ITERATIONS} iterations", RuntimeWarning, 2)
    return x


def _pseudoinverse(level: Level) -> Array:
    matrix = np.empty((level.size, level.size))
    for impulse, response in zip(np.eye(level.size), matrix, strict=True):
        level.multiply(impulse, response)
    diagonal = matrix.diagonal()
    scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    scales = np.outer(scale, scale)
    return scales * np.linalg.pinv(scales * matrix, 1e-12, hermitian=True)
