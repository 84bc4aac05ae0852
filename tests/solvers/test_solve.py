import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import convolution_matrix

import giee
from numerics import assert_close, least_squares, noise, reference

F = np.array([[1, 1, 1, 1, 1], [1, 2, 3, 4, 5], [1, 0, 1, 0, 1], [0, 0, 0, 1, 1]], float).T
D = np.array([3, 3, 5, 7, 9], float)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_iterates_are_those_printed_in_section_2_3_11(dtype):
    printed = [
        [0.43457383, 1.56124675, 0.27362058, 0.25752524],
        [0.51313990, 1.38677299, 0.87905121, 0.56870615],
        [0.39144871, 1.24044561, 1.08974111, 1.46199656],
    ]
    fits = list(giee.iterate(F, D.astype(dtype), niter=4))
    assert_close([fit.model for fit in fits[:3]], printed, 1e-6 if dtype == np.float64 else 1e-5)
    assert_close(fits[0].residual, [-0.73055887, 0.55706739, 0.39193487, -0.06291389, -0.22804642], 1e-5)
    assert_close(fits[3].model, [1, 1, 1, 2], 1e-10 if dtype == np.float64 else 1e-3)
    assert fits[3].model.dtype == fits[3].residual.dtype == dtype
    assert [fit.stop_reason for fit in fits] == ["running"] * 3 + ["niter"]


def test_inverse_stack_matches_madagascar():
    v = reference("invstack")
    A = giee.MoveoutSpray(giee.Mesh(100, [giee.Axis(v["t0"], v["dt"])]), v["dx"] * np.arange(11), v["v"])
    assert_close([giee.solve(A, v["data"], niter).model for niter in v["niter"]], v["models"], 1e-4)


def test_regularized_and_preconditioned_interpolation_match_madagascar():
    v = reference("invbin1")
    L = np.maximum(0, 1 - np.abs(v["coord"][:, None] - np.arange(v["n"])))
    A = convolution_matrix(v["filt"], v["n"])
    assert_close([giee.solve(L, v["data"], n, regularizer=A, eps=v["eps"]).model for n in v["niter"]], v["reg"], 1e-4)
    fit = giee.solve(L, v["data"], 500, preconditioner=giee.CausalIntegration(v["n"]), eps=v["eps"])
    assert_close(fit.model, v["prec_causint"], 1e-4)


def test_missing_data_match_madagascar():
    v = reference("miss1")
    A = convolution_matrix(v["filt"], 40)
    models = [giee.solve(A, np.zeros(41), n, known=v["x"] != 0, start=v["x"]).model for n in v["niter"]]
    assert_close(models, v["out"], 1e-4)


def test_steepest_descent_follows_its_formula():
    model = np.zeros(4)
    for _ in range(6):
        gradient = F.T @ (F @ model - D)
        model -= gradient * (gradient @ gradient) / np.sum((F @ gradient) ** 2)
    assert_close(giee.solve(F, D, niter=6, method="sd").model, model)


def test_complex_iterates_match_pylops():
    a, d = noise((12, 8), complex), noise(12, complex, 1)
    theirs = pylops.optimization.basic.cgls(pylops.MatrixMult(a, dtype=complex), d, np.zeros(8, complex), niter=4)[0]
    assert_close(giee.solve(a, d, niter=4).model, theirs)


@given(
    seed=st.integers(0, 10**6),
    dtypes=st.tuples(*[st.sampled_from([float, complex])] * 3),
    weighted=st.sampled_from([None, "array", "matrix"]),
    style=st.sampled_from([None, "damping", "regularizer", "preconditioner"]),
    has_start=st.booleans(),
    has_known=st.booleans(),
)
def test_any_mix_of_goals_matches_the_dense_solution(seed, dtypes, weighted, style, has_start, has_known):
    a, d, w = noise((12, 6), dtypes[0], seed), noise(12, dtypes[1], seed + 1), 1 + noise(12, seed=seed + 2) ** 2
    other = np.eye(6) + 0.2 * noise((6, 6), seed=seed + 3)
    start = noise(6, dtypes[2], seed + 4) if has_start else np.zeros(6)
    known = np.arange(6) < (2 if has_known else 0)
    W = {None: np.eye(12), "array": np.diag(w), "matrix": np.triu(np.outer(w, w)) / 9 + np.eye(12)}[weighted]
    change = np.diag(~known) @ (other if style == "preconditioner" else np.eye(6))
    A = {None: np.zeros((6, 6)), "regularizer": other}.get(style, np.eye(6))
    rows, target = (A, np.zeros(6)) if style == "preconditioner" else (A @ change, -A @ start)
    x = least_squares(np.vstack([W @ a @ change, 0.7 * rows]), np.append(W @ (d - a @ start), 0.7 * target))

    options = {style: other} if style in ("regularizer", "preconditioner") else {}
    fit = giee.solve(
        a,
        d,
        200,
        weight={None: None, "array": w, "matrix": W}[weighted],
        eps=0.7 if style else None,
        start=start if has_start else None,
        known=known if has_known else None,
        **options,
    )
    assert_close(fit.model, start + change @ x, 1e-8)
    assert_close(fit.residual, W @ (a @ fit.model - d), 1e-8)
    assert np.array_equal(fit.model[known], start[known])


def test_a_real_model_can_fit_complex_data():
    A = giee.Operator(np.fft.fft, lambda d: 8 * np.fft.ifft(d).real, 8, 8)
    d = noise(8, complex)
    assert_close(giee.solve(A, d, 5).model, np.fft.ifft(d).real)
    assert_close(giee.solve(A, d.real, 5).model, np.fft.ifft(d.real).real)


@pytest.mark.parametrize("method", ["cd", "sd"])
@pytest.mark.parametrize(
    ("gain", "unit"), [(1e12, 1), (1e-12, 1), (1e12, 1e12), (1e-12, 1e-12), (1e-12, 1e12), (1, 1e-35), (1, 1e35)]
)
def test_single_precision_works_in_any_units(method, gain, unit):
    a, d = noise((40, 10), np.float32), noise(40, np.float32, 1)
    fit = giee.solve(a * np.float32(gain), d * np.float32(unit), 300, eps=gain, method=method)
    assert fit.model.dtype == np.float32
    assert_close(
        fit.model.astype(float) * gain / unit, least_squares(np.vstack([a, np.eye(10)]), np.append(d, [0] * 10)), 1e-5
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
@pytest.mark.parametrize("is_consistent", [True, False])
@pytest.mark.parametrize(("rows", "columns", "rank"), [(30, 10, 10), (10, 30, 10), (30, 20, 5), (1, 1, 1)])
def test_going_on_past_convergence_does_no_harm(dtype, is_consistent, rows, columns, rank):
    for seed in range(10):
        # Whole numbers keep the rank exact in single precision.
        a = np.round(3 * noise((rows, rank), dtype, seed)) @ np.round(3 * noise((rank, columns), seed=seed + 20))
        d = a @ noise(columns, seed=seed + 40) if is_consistent else noise(rows, seed=seed + 60)
        fit = giee.solve(a, d.astype(dtype if np.iscomplexobj(d) else np.finfo(dtype).dtype), 5000)
        assert fit.stop_reason == "converged"
        assert_close(fit.model, least_squares(a.astype(complex), d), 300 * np.finfo(dtype).eps)


def test_a_null_space_does_not_drift_past_convergence():
    G = giee.Gradient((20, 30))
    d = noise(G.data_shape, np.float32)
    assert_close(giee.solve(G, d, 20_000).model, giee.solve(G, d.astype(float), 400).model, 1e-4)


def test_zero_data_give_a_zero_model():
    fit = giee.solve(F, np.zeros(5), 10)
    assert not fit.model.any()
    assert (fit.stop_reason, fit.iterations, fit.fitting_success, fit.solver_success) == ("converged", 0, 1, 1)


def test_all_iterations_run_unless_a_tolerance_is_given():
    A, d = giee.CausalIntegration(500), noise(500)
    fit = giee.solve(A, d, 150)
    assert (fit.iterations, fit.stop_reason) == (150, "niter")
    assert (np.diff(fit.history) < 0).all()
    early = giee.solve(A, 2.0**-70 * d, 150, tolerance=0.02)
    assert early.stop_reason == "tolerance"
    assert early.iterations == 1 + np.argmax(fit.gradient_history <= 0.02 * np.linalg.norm(A.H @ d))


def test_successes_are_those_of_section_2_3_9():
    fit = giee.solve(F, D, 2)
    r = F @ fit.model - D
    assert fit.fitting_success == pytest.approx(1 - np.linalg.norm(r) / np.linalg.norm(D))
    assert fit.solver_success == pytest.approx(1 - np.linalg.norm(F.T @ r) / np.linalg.norm(F.T @ D))
    assert fit.history[-1] == pytest.approx(np.linalg.norm(r))


def test_a_callback_sees_each_iterate_and_can_stop():
    models = []
    fit = giee.solve(F, D, 4, callback=lambda fit: models.append(fit.model) or fit.iterations == 2)
    assert fit.stop_reason == "callback"
    assert_close(models, [giee.solve(F, D, niter).model for niter in (1, 2)])


def test_progress_shows_only_when_wanted(capsys):
    giee.solve(F, D, 3)
    assert not capsys.readouterr().err
    giee.solve(F, D, 3, progress=True)
    assert "solve" in capsys.readouterr().err


def test_nan_is_allowed_where_it_does_not_count_and_inputs_are_kept():
    d, start = np.append(D[:4], np.nan), np.array([1.0, 1.0, np.nan, np.nan])
    fit = giee.solve(F, d, 10, weight=~np.isnan(d), start=start, known=~np.isnan(start))
    assert_close(fit.model, [1, 1, 1, 2])
    assert np.isnan(d[4]) and np.isnan(start[2:]).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"data": D[:4]}, r"data .* has shape \(4,\)"),
        ({"data": D * [1, 1, np.nan, 1, 1]}, r"NaN or infinity at 1 of 5 samples, first at \(2,\)"),
        ({"niter": -1}, "niter"),
        ({"niter": 2.5}, "niter"),
        ({"method": "newton"}, "method"),
        ({"eps": -1}, "eps"),
        ({"regularizer": np.eye(4)}, "needs eps"),
        ({"regularizer": np.eye(3), "eps": 1}, "regularizer .* model's shape"),
        ({"regularizer": np.eye(4), "preconditioner": np.eye(4), "eps": 1}, "not both"),
        ({"preconditioner": np.eye(3)}, "preconditioner .* model's shape"),
        ({"weight": np.ones(4)}, "weight has shape"),
        ({"known": np.ones(5, bool)}, "known has shape"),
        ({"known": [0, 2, 3, 1]}, "mask"),
        ({"start": np.full(4, np.nan)}, "start must be finite"),
        ({"operator": giee.Operator(lambda m: F @ m * np.nan, lambda d: F.T @ d, 4, 5)}, "operator gave NaN"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        giee.solve(**{"operator": F, "data": D, **options})
