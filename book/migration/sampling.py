"""Why the mesh must be sized to the source (section 2.2), tested on data that the inversion's mesh did not make."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

import giee
from book.migration import problems
from book.migration.patterns import section
from book.migration.problems import Problem, error
from giee import Axis, Grid, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def compare(
    coarse: Problem, ours: Problem, fine: Problem, *, shot: int, noise: float, seed: int, niter: int
) -> dict[str, Any]:
    """Model one earth on three meshes. Migrate the finest's data on the other two, and our own data on our mesh."""
    meshes = {"coarse": coarse, "ours": ours, "fine": fine}
    operators = {name: problems.modelling(problem) for name, problem in meshes.items()}
    data = {name: operators[name] @ problem["reflectivity"].values for name, problem in meshes.items()}

    def migrate(mesh: str, source: str) -> dict[str, Any]:
        F, d, truth = operators[mesh], problems.add_noise(data[source], noise, seed), meshes[mesh]["reflectivity"]
        fit = giee.solve(F, d, niter, method="cgls", reorthogonalize=True)
        migrated = F.H @ d / norm(d) ** 2
        image = truth.with_values(np.where(migrated == 0, np.nan, fit.model))
        return {"image": image, "truth": truth, "migrated": migrated, "misfit": 1 - fit.fitting_success}

    axes = [Axis(1, 1, "receiver"), *ours["time"].axes]
    return {
        "steps": {name: problem["reflectivity"].axes[0].step for name, problem in meshes.items()},
        "shots": {name: Grid(values[shot], axes, "amplitude") for name, values in data.items()},
        "runs": {"coarse": migrate("coarse", "fine"), "ours": migrate("ours", "fine"), "own": migrate("ours", "ours")},
    }


def draw(figure: Figure, found: dict[str, Any]) -> None:
    """The small problem's earth on three meshes. The wavelength is 7.5 m. With nodes that far apart a bed scatters like
    a grating, the shot is wrong, and the finest mesh's data cannot be migrated. At a quarter of the wavelength, which
    this chapter uses, the shot is nearly right. Its image from the finest data is then only a little worse than the one
    from its own data, the kind that the other figures show. Each is 60 iterations of CGLS with 5% noise. The report
    says that its mesh is sized to its source, and has no such test.
    """
    panels, shots, steps = plot.panels(figure, 3, 2, size=(12, 7), share=False), found["shots"], found["steps"]
    scale = plot.limits(shots["fine"], signed=True)
    for panel, name in zip(panels[:3], ("coarse", "ours", "fine"), strict=True):
        verdict = "the finest" if name == "fine" else f"{_difference(shots, name):.0%} from the finest"
        title = f"A shot modelled with Δx = {steps[name]:g} m\n{verdict}"
        picture = plot.image(panel, shots[name], title, scale=scale, down=True, transpose=True)
    plot.colorbar(picture)
    titles = {
        "coarse": f"The finest data, migrated with Δx = {steps['coarse']:g} m",
        "ours": f"The finest data, migrated with Δx = {steps['ours']:g} m",
        "own": f"Its own data, migrated with Δx = {steps['ours']:g} m",
    }
    for panel, (name, title) in zip(panels[3:], titles.items(), strict=True):
        run = found["runs"][name]
        scores = f"misfit {run['misfit']:.2f}, error {error(run['image'], run['truth']):.2f}"
        picture = section(panel, run["image"], f"{title}\n{scores}")
    plot.colorbar(picture)


def needs_a_quarter_wavelength(found: dict[str, Any]) -> None:
    """Our mesh models the finest shot to 15%, and images the finest data nearly as well as its own. The coarse one
    does neither, and adds false echoes. As for any iterate of CGLS, the squared misfit is 1 − r · F* d / ‖d‖².
    """
    shots = found["shots"]
    assert _difference(shots, "ours") < 0.15 and _difference(shots, "coarse") > 0.5
    coarse, fine = shots["coarse"].values, shots["fine"].values
    assert norm(coarse) > norm(fine) and np.abs(_onsets(coarse) - _onsets(fine)).max() <= 1
    assert np.vdot(coarse, fine) > 0.7 * norm(fine) ** 2, "the true echoes should still be there"
    for run in found["runs"].values():
        assert np.isclose(run["misfit"] ** 2, 1 - np.nansum(run["image"].values * run["migrated"]))
    errors = {name: error(run["image"], run["truth"]) for name, run in found["runs"].items()}
    assert errors["own"] < errors["ours"] < 1.3 * errors["own"] < 0.7 and errors["coarse"] > 0.9


def _difference(shots: dict[str, Grid], name: str) -> float:
    return float(norm(shots[name].values - shots["fine"].values) / norm(shots["fine"].values))


def _onsets(shot: NDArray) -> NDArray:
    return np.argmax(shot != 0, axis=1)
