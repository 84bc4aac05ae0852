"""Filling with a prediction-error filter, as a whole job."""

import numpy as np
import pytest
from scipy import signal

import giee
from data import textures
from giee.solvers.direct import stencil
from numerics import assert_close, dense, least_squares, noise

STRUCTURED = ["wood", "herr", "basket", "brick", "ridges"]
PLACES = [(y, x) for y in (13, 47, 81, 114) for x in (13, 64, 114)]
EDGES = [(0, 0), (0, 64), (0, 127), (64, 0), (64, 127), (127, 0), (127, 64), (127, 127)]


def disk(shape, centre, radius):
    y, x = np.indices(shape)
    return np.hypot(y - centre[0], x - centre[1]) < radius


def misses(image, holes):
    """The RMS errors of the PEF and of the Laplacian in each hole, as parts of the image's deviation."""

    def miss(hole, roughener):
        error = giee.fill(np.where(hole, np.nan, image), roughener) - image
        return np.sqrt(np.mean(error[hole] ** 2)) / image.std()

    return np.array([[miss(hole, roughener) for hole in holes] for roughener in ("pef", "laplacian")])


@pytest.fixture(params=["stand-in", "real"])
def images(request):
    if request.param == "stand-in":
        return textures.stand_in()
    folder = request.getfixturevalue("test_files") / "data"
    return textures.load({name: folder / name for name in textures.FILES.values()})


@pytest.mark.long
@pytest.mark.parametrize("name", STRUCTURED)
def test_a_pef_beats_the_laplacian_in_holes_all_over_a_texture(images, name):
    image = images[name].values
    pef, laplacian = misses(image, [disk(image.shape, centre, 12) for centre in [(64, 64), *PLACES, *EDGES]])
    inside, edges = slice(-len(EDGES)), slice(-len(EDGES), None)
    assert pef[0] < laplacian[0]
    assert pef[inside].mean() < 0.9 * laplacian[inside].mean()
    if name == "ridges":  # they are not stationary, and a Laplacian is all but exact on the flats between them
        assert np.mean(pef[inside] < laplacian[inside]) > 0.5
        assert pef[edges].mean() < 1.1 * laplacian[edges].mean()
    else:
        assert (pef[inside] < laplacian[inside]).all()
        assert pef[edges].mean() < laplacian[edges].mean()


def test_a_pef_is_about_as_good_as_the_laplacian_on_topography_that_has_no_grain():
    from matplotlib import cbook

    heights = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][100:228, 100:228].astype(float)
    pef, laplacian = misses(heights, [disk(heights.shape, centre, 12) for centre in PLACES])
    assert pef.mean() == pytest.approx(laplacian.mean(), rel=0.15)


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize(("unit", "datum"), [(1e-25, 0), (1e25, 0), (3, 500)])
def test_the_fill_is_the_same_in_any_units(unit, datum, seed):
    texture = (giee.BoxSmoothing((50, 60), (3, 7)) @ noise((50, 60))).astype(np.float32)
    gapped = np.where(disk(texture.shape, (10, 55), 9), np.nan, texture)
    converted = giee.fill(unit * gapped + np.float32(datum), "pef", seed=seed)
    assert converted.dtype == np.float32
    assert_close((converted - datum) / unit, giee.fill(gapped, "pef", seed=seed), 1e-3)


def test_a_pef_converges_in_a_hole_a_hundred_samples_wide():
    y, x = np.indices((160, 160))
    waves = np.sin(x / 3 + y / 7) + np.cos(x / 5 - y / 2) + 0.01 * x
    assert_close(giee.fill(np.where(disk(x.shape, (80, 80), 50), np.nan, waves), "pef"), waves, 1e-4)


def test_a_gap_too_ill_conditioned_for_a_band_is_still_filled():
    t, bend = np.linspace(-1, 1, 20_000), giee.HelixFilter([1, 2], [-2.0, 1.0])
    assert_close(giee.fill(np.where(np.abs(t) < 0.999, np.nan, t**3 + t), bend), t**3 + t, 1e-5)


def test_dead_traces_and_a_dead_line_of_a_cube_are_filled():
    y, x, t = np.indices((10, 12, 40))
    waves = np.sin(0.5 * (t - 0.7 * y + 0.4 * x)) + np.cos(0.9 * (t + 0.3 * y - x))
    gapped = waves.copy()
    gapped[noise((10, 12)) > 0.7] = gapped[4] = np.nan
    filled = giee.fill(gapped, "pef")
    assert_close(filled[1:-1, 1:-1], waves[1:-1, 1:-1], 0.01)
    assert np.std(filled - waves) < 0.02  # the filter does not reach every edge of the cube


@pytest.mark.parametrize("share", [0.3, 0.6, 0.75])
def test_scattered_gaps_shrink_the_filter_and_it_still_beats_the_laplacian(share):
    texture = giee.TriangleSmoothing((90, 90), (2, 6)) @ noise((90, 90))
    missing = np.random.default_rng(1).random(texture.shape) < share
    pef, laplacian = misses(texture, [missing])
    assert pef < laplacian


def test_the_default_filter_predicts_withheld_traces_of_the_real_quarry_blast(test_files):
    records = np.fromfile(test_files / "data" / "blast_150_13_13_4ms.bin", "<f4").reshape(13, 13, 150)
    live = records.any(axis=2)
    withheld, gapped = tuple(np.argwhere(live)[3::8].T), np.where(live[..., None], records, np.nan)
    gapped[withheld] = np.nan
    assert np.corrcoef(giee.fill(gapped, "pef")[withheld].ravel(), records[withheld].ravel())[0, 1] > 0.65


@pytest.mark.parametrize("limits", [{}, {"MOST_BAND": 0}, {"MOST_NONZEROS": 0}], ids=["band", "sparse", "iterated"])
def test_each_way_of_solving_matches_dense_least_squares(monkeypatch, limits):
    for name, limit in limits.items():
        monkeypatch.setattr(stencil, name, limit)
    pef = giee.HelixFilter([(0, 0, 1), (0, 1, -1), (1, -1, 2)], [-0.4, 0.3j, 0.2])
    x, missing = noise((3, 4, 12), complex), noise((3, 4, 12), seed=2) > 0
    A, expected = dense(giee.HelixConvolution(pef, x.shape)), x.copy()
    expected[missing] = least_squares(A[:, missing.ravel()], -A[:, ~missing.ravel()] @ x[~missing])
    assert_close(giee.fill(np.where(missing, np.nan, x), pef), expected, 1e-8)


def test_random_fills_have_the_mean_and_variance_of_the_conditional_gaussian():
    x, gap, pef = signal.lfilter([1], [1, -0.9], noise(3000)), slice(1000, 1012), giee.HelixFilter([1], [-0.9])
    x[gap] = np.nan
    draws = np.array([giee.fill(x, pef, seed=seed)[gap] for seed in range(400)])
    precision = 1.81 * np.eye(12) - 0.9 * (np.eye(12, k=1) + np.eye(12, k=-1))
    mean = np.linalg.solve(precision, 0.9 * np.r_[x[999], np.zeros(10), x[1012]])
    assert np.abs(draws.mean(axis=0) - mean).max() < 0.3
    np.testing.assert_allclose(draws.var(axis=0), np.diag(np.linalg.inv(precision)), rtol=0.25)


def test_added_noise_keeps_the_contrast_where_the_plain_fill_fades():
    texture = 40 + giee.TriangleSmoothing((110, 110), 2) @ noise((110, 110))
    hole, middle = (disk(texture.shape, (55, 55), radius) for radius in (28, 18))
    quiet, noisy = (giee.fill(np.where(hole, np.nan, texture), "pef", box=(5, 5), seed=seed) for seed in (None, 0))
    assert np.array_equal(noisy[~hole], texture[~hole])
    assert quiet[middle].std() < 0.1 * texture.std()
    assert noisy[middle].std() == pytest.approx(texture.std(), rel=0.15)


@pytest.mark.parametrize("seed", [None, 0])
def test_constant_data_are_filled_with_their_constant(seed):
    assert_close(giee.fill(np.where(disk((20, 20), (9, 9), 3), np.nan, 7), "pef", seed=seed), np.full((20, 20), 7))


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (np.full((30, 30), np.nan), {}, "every value is missing"),
        ([[1, 2], [3, np.nan]], {}, r"shape \(2, 2\) is too small"),
        (np.where(np.eye(6), np.nan, 1), {"box": (10, 10)}, r"shape \(6, 6\) is too small"),
        (np.where(np.eye(3), np.nan, 1), {"roughener": giee.HelixFilter([(3, 0)], [1])}, "too small for the filter"),
        (np.tile([[1], [np.nan]], (20, 40)), {}, "too much of the data is missing"),
        ([1, 2, np.nan], {"box": (2, 2)}, "one size for each axis"),
        ([1, 2, np.nan], {"roughener": "laplacian", "box": 2}, "box"),
        ([1, 2, np.nan], {"roughener": "gradient", "seed": 1}, "seed"),
        ([1, 2, np.nan], {"roughener": np.array([1, -1])}, "roughener"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        giee.fill(data, **{"roughener": "pef", **options})
