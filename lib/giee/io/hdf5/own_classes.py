"""The only classes that a file from outside can ask for are those of giee's own results."""


def find_own_class(name: str) -> type | None:
    """Return the class of that name, or None. Nothing is imported by the name."""
    if not name.startswith("giee."):
        return None
    from giee.grids.axis import Axis
    from giee.grids.grid import Mesh
    from giee.solvers.fit import Fit
    from giee.solvers.regularization.noise_level import NoiseLevelFit
    from giee.solvers.regularization.tradeoff import TradeOff

    # By the class's name alone, so that a file outlives the move of a module.
    return {kind.__name__: kind for kind in (Axis, Mesh, Fit, NoiseLevelFit, TradeOff)}.get(name.partition(":")[2])
