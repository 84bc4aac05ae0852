import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from giee.solvers.direct.newton import hyperbolic_change
from numerics import assert_close, least_squares, noise


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("seed", range(5))
def test_the_limits_are_least_squares_and_the_l1_fit_of_a_linear_program(seed, unit):
    A, d = noise((30, 4), seed=seed), noise(30, seed=seed + 10) ** 3
    squares, magnitudes = (hyperbolic_change(csr_array(A), -unit * d, np.full(30, unit * R)) for R in (np.inf, 1e-7))
    assert_close(squares / unit, least_squares(A, d))
    program = linprog(
        [0] * 4 + [1] * 60,
        A_eq=np.hstack([A, np.eye(30), -np.eye(30)]),
        b_eq=d,
        bounds=[(None, None)] * 4 + [(0, None)] * 60,
    )
    assert_close(magnitudes / unit, program.x[:4], 1e-4)
