"""Matrix-free operators and solvers, and SCons rules for reproducible research."""

from typing import TYPE_CHECKING

from giee import _lazy, _old_paths

if TYPE_CHECKING:
    from giee import plot, rules
    from giee.cluster.vstack import vstack
    from giee.grids.axis import Axis
    from giee.grids.grid import Grid, Mesh
    from giee.grids.table import Table
    from giee.grids.traces import Traces
    from giee.helix.autocorrelation import levinson, wilson_burg
    from giee.helix.deconvolution import deconvolve, simulate
    from giee.helix.derivative import HelixLowCut, helix_derivative, roughen
    from giee.helix.factorization import blind_deconvolve, constant_q, kolmogoroff, minimum_phase
    from giee.helix.filter import HelixFilter, VaryingFilter
    from giee.helix.operators import HelixConvolution, HelixDivision
    from giee.helix.pef import estimate_pef
    from giee.helix.varying import VaryingConvolution, estimate_varying_pef
    from giee.imaging.division import smooth_divide
    from giee.imaging.holes.fill import fill
    from giee.imaging.holes.joint import fill_with_filter
    from giee.imaging.maps.gridding import grid
    from giee.imaging.maps.interpolate import inverse_interpolate, preconditioned_fill
    from giee.imaging.maps.tracks import TrackDerivative, merge_tracks
    from giee.imaging.maps.wells import tie_to_wells
    from giee.imaging.phase.unwrap import unwrap
    from giee.imaging.seismic.background import velocity_gradient
    from giee.imaging.seismic.dips import local_dips
    from giee.imaging.seismic.flattening import flatten
    from giee.imaging.seismic.missing_traces import interpolate_traces
    from giee.imaging.seismic.multiples import demultiple
    from giee.imaging.seismic.semblance import pick_velocity, velocity_scan
    from giee.imaging.seismic.signals import grid_signals
    from giee.imaging.seismic.velocity import interval_velocity, rms_velocity
    from giee.imaging.seismic.waveforms import separate_waveforms
    from giee.io.files import can_read, read, write
    from giee.io.tables.xyz_columns import map_columns
    from giee.operators.base import Operator
    from giee.operators.born import Born
    from giee.operators.convolution import Convolution, FilterConvolution
    from giee.operators.derivatives import Difference, Gradient, Laplacian
    from giee.operators.diagonal import Diagonal, Identity
    from giee.operators.diffraction import Diffraction
    from giee.operators.dottest import dot_test
    from giee.operators.eikonal import traveltimes
    from giee.operators.foreign import as_operator
    from giee.operators.fourier import Fourier
    from giee.operators.fredholm import GaussianKernel, Gravity
    from giee.operators.integration import CausalIntegration, LowCut
    from giee.operators.moveout import MoveoutSpray, NormalMoveout
    from giee.operators.patching import Patching
    from giee.operators.planewave import PlaneWaveDestructor
    from giee.operators.radon import Radon
    from giee.operators.reshaping import Padding, Spray
    from giee.operators.sampling import Binning, Interpolation
    from giee.operators.smoothing import BoxSmoothing, TriangleSmoothing
    from giee.operators.stacks import hstack
    from giee.operators.stored import Stored
    from giee.operators.wavelets import ricker
    from giee.solvers.direct.factorize import factorize
    from giee.solvers.fit import Fit
    from giee.solvers.nonlinear import solve_nonlinear
    from giee.solvers.penalties import Absolute, Hyperbolic
    from giee.solvers.regularization.epsilon import cross_validate, epsilon_unit
    from giee.solvers.regularization.noise_level import solve_to_noise_level
    from giee.solvers.regularization.resolution import resolution
    from giee.solvers.regularization.tradeoff import trade_off
    from giee.solvers.solve import iterate, solve
else:
    __getattr__, __dir__, __all__ = _lazy.exports(__name__)
