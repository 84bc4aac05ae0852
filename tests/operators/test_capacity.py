import numpy as np
import pytest

import giee
from capped import run_capped

JOBS = """
import giee
points, values, mesh = [[0, 0], [1, 1], [0, 1]], [1.0, 2.0, 4.0], giee.Mesh((20_000, 20_000))
for job in [
    lambda: giee.Mesh((30_000, 30_000)),
    lambda: giee.Mesh.spanning((0, 1, 0, 1), (2**20, 2**40)),
    lambda: giee.grid([0, 1, 0], [0, 1, 1], values, shape=(5000, 5000)),
    lambda: giee.inverse_interpolate(mesh, points, values, giee.HelixFilter([(0, 1)], [-1]), eps=1),
    lambda: giee.merge_tracks(mesh, points, values, [0, 0, 0]),
    lambda: giee.grid_signals(giee.Mesh((1000, 1000)), points, [[1.0] * 1000] * 3),
]:
    try:
        job()
    except ValueError as error:
        print(error)
"""


def test_a_mesh_too_large_for_memory_is_refused_with_its_size():
    needs = [
        ((30_000, 30_000), "3.4"),
        ((2**20, 2**40), "4,294,967,296.0"),
        ((5000, 5000), "3.0"),
        ((20_000, 20_000), "6.0"),
        ((20_000, 20_000), "6.0"),
        ((1000, 1000), "7.5"),
    ]
    assert run_capped(JOBS, gibibytes=2).splitlines() == [
        f"a mesh of shape {shape} needs at least {size} GiB of memory, and there is only 2.0 GiB"
        for shape, size in needs
    ]


def test_the_memory_limit_does_not_apply_to_the_mesh_of_an_existing_array():
    grid = giee.Grid(np.broadcast_to(1.0, (10**6, 10**6, 3)))
    assert (grid.mesh.shape, grid.coordinates(2).tolist()) == (grid.shape, [0, 1, 2])
    assert grid[0, 0].mesh == giee.Mesh(3)


@pytest.mark.parametrize(
    "job",
    [
        lambda x, huge: giee.estimate_pef(x, (3,), damping=huge),
        lambda x, huge: giee.estimate_varying_pef(x, (3,), (2,), length=huge),
        lambda x, huge: giee.separate_waveforms(x, x[::-1], 3, 4, damping=huge),
        lambda x, huge: giee.solve(giee.Difference(x.shape), x, eps=huge, method="cgme"),
    ],
)
def test_a_weight_whose_square_would_overflow_is_refused(job):
    with pytest.raises(ValueError, match=r"must be at most 1e\+100"):
        job(np.sin(np.arange(40.0) ** 2), 1e308)
