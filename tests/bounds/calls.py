"""A valid call of each public name that can reach a kernel, on small random shapes, as a tree of arguments."""

from functools import partial

import numpy as np
from scipy import sparse

import giee
from giee.solvers.solve import METHODS

# These reach no kernel, or only through an operator that they are given.
WITHOUT_KERNELS = """Absolute Axis Fit Grid Hyperbolic Mesh Table Traces can_read constant_q epsilon_unit kolmogoroff
levinson map_columns minimum_phase pick_velocity read ricker rms_velocity write"""


class Call:
    def __init__(self, function, *arguments, **options):
        self.function, self.count = function, len(arguments)
        self.arguments = dict(enumerate(arguments)) | options

    def run(self, arrays):
        """The result. Each array that is handed over is added to ``arrays``."""
        given = {key: value.run(arrays) if isinstance(value, Call) else value for key, value in self.arguments.items()}
        arrays += [value for value in given.values() if isinstance(value, np.ndarray)]
        return self.function(*[given.pop(place) for place in range(self.count)], **given)

    def leaves(self):
        for key, value in self.arguments.items():
            yield from value.leaves() if isinstance(value, Call) else [(self, key)]


class _Giee:
    def __getattr__(self, name):
        return partial(Call, getattr(giee, name))


g = _Giee()


def listed(*items):
    return Call(lambda *items: list(items), *items)


def sometimes_complex(first_change, period, matrix):
    """A user's operator whose outputs turn from real to complex and back, as ``np.real_if_close`` would have them."""
    calls = iter(range(10**9))

    def typed(y):
        return y + 0j if max(next(calls) - first_change, 0) % period else y.real

    return giee.Operator(lambda m: typed(matrix @ m), lambda d: typed(matrix.T @ d), *matrix.shape[::-1])


def compressed(values, indices, starts):
    """SciPy checks little of what it is given here."""
    return sparse.csc_array((values, indices, starts), (3, len(starts) - 1))


def valid_calls(random):
    def size(least=1, most=9):
        return int(random.integers(least, most + 1))

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def noise(*shape):
        return random.standard_normal(shape)

    def gappy(*shape):
        return np.where(random.random(shape) < 0.03, np.nan, noise(*shape))

    def axes(count):
        return listed(*(g.Axis(0.0, 1.0) for _ in range(count)))

    def mesh(*shape):
        return g.Mesh(shape, axes(len(shape)))

    def points(shape, count=20):
        return random.uniform(-0.5, np.array(shape[::-1]) - 0.5, (count, len(shape)))

    def helix(ndim):
        offsets = np.array([[1], [3], [size(4, 40)]]) if ndim == 1 else np.array([[0, 1], [1, -1], [1, 0]])
        return g.HelixFilter(offsets, 0.2 * random.uniform(-1, 1, 3))

    def varying():
        return g.VaryingFilter(np.array([[0, 1], [1, -1]]), 0.2 * noise(2, size(1, 3), size(1, 3)))

    def velocity():
        return g.Grid(random.uniform(1, 3, (nx, nz)), axes(2))

    def born():
        sources, receivers = (random.uniform(0, [nx - 1, nz - 1], (count, 2)) for count in (2, 3))
        window = Call(lambda *ends: np.s_[ends[0] :: ends[1], : ends[2]], 0, pick(1, 2, -1), nz)
        return g.Born(velocity(), sources, receivers, mesh(nt), window=window, spreading=0.5)

    def moveout(operator):
        options = {"interpolation": pick("nearest", "linear"), "stretch": pick(None, 1.5)}
        return operator(mesh(nt), noise(3), pick(0.5, random.uniform(0.3, 2, nt)), **options)

    def matrix():
        return pick(
            noise(rows, columns), Call(partial(sometimes_complex, size(0, 6), pick(2, 3, 99)), noise(rows, columns))
        )

    def goals(method):
        options = pick({}, {"eps": 0.1}, {"eps": 0.1, "regularizer": g.Difference(columns)})
        options |= pick({}, {"weight": noise(rows)}, {"known": noise(columns) > 0, "start": noise(columns)})
        if METHODS[method].penalty is giee.Absolute:
            options |= {"eps": 0.1, "model_penalty": g.Absolute(1e-4)}
        elif METHODS[method].penalty and pick(True, False):
            options["penalty"] = g.Hyperbolic(1.0, 50.0)
        return options | {"method": method, "niter": 4}

    def solving(function):
        return Call(function, matrix(), noise(rows) * pick(1, 1 + 1j), **goals(pick(*METHODS)))

    shape = tuple(size() for _ in range(size(1, 3)))
    rows, columns, nx, nz, nt = size(), size(), size(2), size(2), size(1, 20)
    plane, wide = (size(5, 12), size(5, 12)), pick((size(12, 30), size(12, 30)), (2, 99), (99, 2))
    line = pick(plane, (size(41, 400),))
    stored = Call(compressed, noise(4), np.array([0, 2, 1, 2]), np.array([0, 2, 2, 4]))
    ends, epsilons = pick("transient", "internal", "causal"), np.array([0.1, 1.0])
    return {
        "Binning": lambda: g.Binning(mesh(*shape), points(shape)),
        "Born": born,
        "BoxSmoothing": lambda: g.BoxSmoothing(shape, pick(5, (3,) * len(shape))),
        "CausalIntegration": lambda: g.CausalIntegration(shape, 0.9, 0),
        "Convolution": lambda: g.Convolution(noise(size(1, 4)), shape, ends, 0),
        "Diagonal": lambda: g.Diagonal(noise(*shape)),
        "Difference": lambda: g.Difference(shape, 0),
        "Diffraction": lambda: g.Diffraction(mesh(nx, nt), noise(3), 2.0),
        "FilterConvolution": lambda: g.FilterConvolution(noise(*shape), size(1, 4), ends),
        "Fourier": lambda: g.Fourier(shape, (0,)),
        "GaussianKernel": lambda: g.GaussianKernel(mesh(nt), noise(3), 2.0),
        "Gradient": lambda: g.Gradient(shape),
        "Gravity": lambda: g.Gravity(g.Mesh((nz, nx), listed(*[g.Axis(1.0, 1.0, "", "m")] * 2)), noise(3)),
        "HelixConvolution": lambda: g.HelixConvolution(helix(len(line)), line, noise(*line) > 0),
        "HelixDivision": lambda: g.HelixDivision(helix(len(line)), line),
        "HelixFilter": lambda: Call(giee.HelixFilter.outputs, helix(len(line)), noise(*line) > -2),
        "HelixLowCut": lambda: g.HelixLowCut(line, 0.3),
        "Identity": lambda: g.Identity(shape),
        "Interpolation": lambda: g.Interpolation(mesh(*shape), points(shape)),
        "Laplacian": lambda: g.Laplacian(shape),
        "LowCut": lambda: g.LowCut(shape, 0.9, -1),
        "MoveoutSpray": lambda: moveout(g.MoveoutSpray),
        "NormalMoveout": lambda: moveout(g.NormalMoveout),
        "Operator": lambda: g.Operator(np.cumsum, lambda d: d[::-1].cumsum()[::-1], (nt,), (nt,)),
        "Padding": lambda: g.Padding(shape, np.array([1, 2])),
        "Patching": lambda: g.Patching(plane, (4, 5), (3, 3)),
        "PlaneWaveDestructor": lambda: g.PlaneWaveDestructor((nx, nz), noise(nx - 1, nz - 1), 0),
        "Radon": lambda: g.Radon(mesh(nt), noise(3), 4 * noise(4), pick("linear", "parabolic", "hyperbolic")),
        "Spray": lambda: g.Spray(shape, 2, 0),
        "Stored": lambda: g.Stored(pick(stored, stored, noise(rows, columns), born(), g.Convolution(noise(3), shape))),
        "TrackDerivative": lambda: g.TrackDerivative(np.arange(nt) // 5, noise(nt) > -1),
        "TriangleSmoothing": lambda: g.TriangleSmoothing(shape, pick(4, (2,) * len(shape))),
        "VaryingConvolution": lambda: g.VaryingConvolution(varying(), plane),
        "VaryingFilter": lambda: Call(giee.VaryingFilter.outputs, varying(), noise(*plane) > -2),
        "as_operator": lambda: g.as_operator(pick(stored, noise(rows, columns))),
        "blind_deconvolve": lambda: g.blind_deconvolve(noise(*line), 3),
        "cross_validate": lambda: g.cross_validate(matrix(), noise(rows), epsilons, niter=3, folds=2),
        "deconvolve": lambda: g.deconvolve(gappy(*line), helix(len(line))),
        "demultiple": lambda: g.demultiple(g.Grid(noise(*plane), axes(2)), np.array([-2.0, 4.0]), 1.0, niter=2),
        "dot_test": lambda: g.dot_test(g.Gradient(shape)),
        "estimate_pef": lambda: g.estimate_pef(*pick((gappy(*plane), (2, 3)), (noise(900), (20,))), gap=1, damping=0.1),
        "estimate_varying_pef": lambda: g.estimate_varying_pef(gappy(*plane), (2, 2), (2, 3), length=2.0),
        "factorize": lambda: Call(
            lambda factors, data: factors.solve(data),
            g.factorize(noise(rows, columns), pick("qr", "qr", "pivoted", "svd", "gram-schmidt"), truncation=1e-6),
            noise(rows),
        ),
        "fill": lambda: g.fill(gappy(*plane), pick("laplacian", "gradient", helix(2), varying()), niter=pick(None, 3)),
        "fill_with_filter": lambda: g.fill_with_filter(gappy(12), 2, center=0),
        "flatten": lambda: g.flatten(gappy(nx, nz), pick(None, 2), niter=2),
        "grid": lambda: g.grid(*noise(3, 40), wide, np.array([-2.0, 2, -2, 2]), pick(True, False), pick(True, False)),
        "grid of many": lambda: g.grid(*noise(3, 200), max_distance=1, geographic=True),
        "grid_signals": lambda: g.grid_signals(mesh(nx), points((nx,), 3), noise(3, 8), levels=2, sources=2),
        "helix_derivative": lambda: g.helix_derivative(3, 2, k0=0.1),
        "hstack": lambda: g.hstack(listed(g.Laplacian(shape), g.Difference(shape))),
        "interpolate_traces": lambda: g.interpolate_traces(noise(*shape[:2], nt) + gappy(*shape[:2], 1)),
        "interval_velocity": lambda: g.interval_velocity(random.uniform(2, 2.1, nt), eps=1.0),
        "inverse_interpolate": lambda: g.inverse_interpolate(
            mesh(*plane), points(plane), noise(20), helix(2), eps=0.1, precondition=pick(True, False), niter=3
        ),
        "iterate": lambda: Call(list, solving(giee.iterate)),
        "local_dips": lambda: g.local_dips(gappy(nx, nz), (2, 3), 0),
        "merge_tracks": lambda: g.merge_tracks(mesh(*plane), points(plane), noise(20), np.arange(20) // 5, niter=2),
        "preconditioned_fill": lambda: g.preconditioned_fill(gappy(*line), helix(len(line)), eps=0.1, niter=3),
        "resolution": lambda: g.resolution(noise(rows, columns), regularizer=g.Difference(columns), eps=0.1),
        "roughen": lambda: g.roughen(noise(*plane), 3),
        "separate_waveforms": lambda: g.separate_waveforms(noise(9), noise(9), 3, 4),
        "simulate": lambda: g.simulate(gappy(*line), helix(len(line)), seed=1),
        "smooth_divide": lambda: g.smooth_divide(noise(*shape), noise(*shape), 0.1, 2),
        "solve": lambda: solving(giee.solve),
        "solve_nonlinear": lambda: g.solve_nonlinear(
            np.exp, lambda m: giee.Diagonal(np.exp(m)), *noise(2, nt), niter=2
        ),
        "solve_to_noise_level": lambda: g.solve_to_noise_level(matrix(), noise(rows), 0.5, niter=9),
        "tie_to_wells": lambda: g.tie_to_wells(noise(*plane), gappy(*plane)),
        "trade_off": lambda: g.trade_off(matrix(), noise(rows), epsilons, niter=3),
        "traveltimes": lambda: g.traveltimes(velocity(), random.uniform(0, 1, 2)),
        "unwrap": lambda: g.unwrap(
            np.exp(2j * gappy(*(size := pick(wide, (3, *wide))))), pick(True, True, False), weight=noise(*size).clip(0)
        ),
        "velocity_gradient": lambda: g.velocity_gradient(born(), noise(2, 3, nt), eps=0.1, pulse=noise(2)),
        "velocity_scan": lambda: g.velocity_scan(
            g.Grid(noise(nx, nt), axes(2)), g.Mesh(3, listed(g.Axis(1.0, 1.0))), radius=2, stretch=1.5, least_fold=2
        ),
        "vstack": lambda: g.vstack(listed(g.Gradient(shape), g.Difference(shape))),
        "wilson_burg": lambda: g.wilson_burg(np.array([2.0, 5.0, 2.0]), np.array([1]), niter=3),
    }
