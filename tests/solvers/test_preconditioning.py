"""The tables of section 5.2, starting guesses, and the choice of epsilon."""

import numpy as np
import pytest

import giee
from giee import cross_validate, epsilon_unit
from numerics import assert_close, least_squares, noise

DATA = np.array([-100.0, -83.0, 20.0])
MATRIX = np.array(
    [
        [62.0, 18, 2, 75, 99, 45, 93, -41, -15, 80],
        [31, 80, 92, -67, 72, 81, -41, 87, -17, -38],
        [3, -21, 58, 38, 9, 18, -81, 22, -14, 20],
    ]
)
DIFFERENCE = np.eye(10) - np.eye(10, k=1)
SCALE = np.diag(1 - 0.1 * np.arange(10))
TABLES = {
    "first": [69262, 19012.82, 10639.08, 4578.799, 2332.335, 1676.698, 622.7415, 454.1242, 290.6053, 216.0749],
    "second": [69262, 5486.2095, 2755.6702],
    "third": [42484.10, 8388.064, 4379.303, 1764.984, 868.9418, 502.5179, 450.0512, 185.2923],
}


def ridge(F, d, A):
    return least_squares(np.vstack([F, A]), np.append(d, np.zeros(len(A))))


@pytest.mark.parametrize(
    ("table", "F", "A", "steps", "tolerance"),
    [
        ("first", MATRIX, DIFFERENCE, 10, 5e-5),
        ("second", MATRIX, np.eye(10), 3, 5e-5),
        ("third", MATRIX @ SCALE, SCALE, 10, 5e-4),
    ],
)
def test_gradients_are_those_printed_in_section_5_2(table, F, A, steps, tolerance):
    models = [np.zeros(10), *(fit.model for fit in giee.iterate(F, DATA, steps, regularizer=A, eps=100))]
    sums = [np.abs(F.T @ (F @ m - DATA) + 100**2 * A.T @ A @ m).sum() for m in models]
    assert sums[: len(TABLES[table])] == pytest.approx(TABLES[table], rel=tolerance)
    assert sums[steps] < 0.01 and sums[steps - 1] > 1


def test_preconditioning_takes_a_step_for_each_datum_rather_than_each_unknown():
    fit = giee.solve(MATRIX, DATA, 3, preconditioner=np.linalg.inv(DIFFERENCE), eps=100)
    assert_close(fit.model, ridge(MATRIX, DATA, 100 * DIFFERENCE), 1e-8)


def test_a_starting_guess_needs_no_inverse_of_the_preconditioner():
    S, start = noise((10, 4)), noise(10, seed=1)
    fit = giee.solve(MATRIX, DATA, 3, preconditioner=S, eps=30, start=start)
    assert_close(fit.model, start + S @ ridge(MATRIX @ S, DATA - MATRIX @ start, 30 * np.eye(4)), 1e-8)


def test_starting_from_the_roughened_guess_leaves_the_answer_alone_as_in_equation_5_30():
    S = np.linalg.inv(DIFFERENCE)
    fit = giee.solve(MATRIX @ S, DATA, 10, eps=100, start=DIFFERENCE @ noise(10))
    assert_close(S @ fit.model, ridge(MATRIX, DATA, 100 * DIFFERENCE), 1e-8)


@pytest.mark.parametrize(("intrinsic", "size"), [(False, np.linalg.norm), (True, lambda r: np.mean(r**2) ** 0.5)])
def test_the_unit_of_epsilon_balances_the_residuals(intrinsic, size):
    data_residual, model_residual = noise(7), 50 * noise((4, 5), seed=1)
    unit = epsilon_unit(data_residual, model_residual, intrinsic=intrinsic)
    assert size(unit * model_residual) == pytest.approx(size(data_residual))


@pytest.mark.parametrize(("data_unit", "model_unit"), [(1e3, 1), (1e-9, 1e9), (1e20, 1e-5)])
def test_a_unitless_epsilon_gives_one_answer_in_any_units(data_unit, model_unit):
    def answer(F, d):
        trial = giee.solve(F, d, 2)
        eps = 0.5 * epsilon_unit(trial.residual, DIFFERENCE @ trial.model)
        return giee.solve(F, d, 50, regularizer=DIFFERENCE, eps=eps).model

    assert_close(answer(MATRIX * data_unit / model_unit, DATA * data_unit) / model_unit, answer(MATRIX, DATA), 1e-8)


@pytest.mark.parametrize(
    ("residuals", "cause"),
    [(([1.0], [0.0]), "model_residual is zero"), (([np.nan], [1.0]), "must be finite"), (([], [1.0]), "shape")],
)
def test_bad_residuals_are_refused_with_the_cause(residuals, cause):
    with pytest.raises(ValueError, match=cause):
        epsilon_unit(*residuals)


@pytest.mark.parametrize("style", [{"regularizer": DIFFERENCE}, {"preconditioner": np.linalg.inv(DIFFERENCE)}])
def test_leaving_one_out_matches_the_closed_form_of_the_hat_matrix(style):
    F, d, w, epsilons = noise((14, 10)), noise(14, seed=1), 1 + noise(14, seed=2) ** 2, [0.3, 3.0]
    G, expected = w[:, None] * F, []
    for eps in epsilons:
        hat = G @ np.linalg.solve(G.T @ G + eps**2 * DIFFERENCE.T @ DIFFERENCE, G.T)
        expected.append(np.sqrt(np.mean(((w * d - hat @ (w * d)) / (1 - hat.diagonal())) ** 2)))
    assert_close(cross_validate(F, d, epsilons, folds=99, weight=w, **style), expected, 1e-8)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_cross_validation_finds_the_ratio_of_noise_to_signal(unit):
    F = noise((80, 60))
    d = F @ noise(60, seed=1) + 3 * noise(80, seed=2)
    assert cross_validate(F, unit * d, [0.03, 0.3, 3, 30, 300]).argmin() == 2


def test_data_of_zero_weight_take_no_part_in_cross_validation():
    F, d = noise((12, 3)), np.append(noise(11, seed=1), np.nan)
    assert_close(
        cross_validate(F, d, [1.0], folds=3, weight=~np.isnan(d)), cross_validate(F[:11], d[:11], [1], folds=3)
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"epsilons": []}, "one or more"),
        ({"epsilons": [-1.0]}, "at least 0"),
        ({"eps": 1.0}, "takes no eps"),
        ({"folds": 1}, "folds"),
        ({"weight": [1, 0, 0]}, "at least two data"),
        ({"weight": [1, 1]}, "weight has shape"),
        ({"data": [1.0, np.nan, 2.0]}, "must be finite"),
    ],
)
def test_bad_cross_validation_is_refused_with_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        cross_validate(**{"operator": MATRIX, "data": DATA, "epsilons": [1.0]} | options)
