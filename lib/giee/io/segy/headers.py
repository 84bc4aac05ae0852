"""The trace header fields that SEG-Y and SU use differently: scaled times, and SU's floats."""

import math

import numpy as np

from giee._checks import Array
from giee.grids.axis import Axis
from giee.io.checks import warn
from giee.io.segy.records import Headers

TIMES = ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute")  # ms, scaled by sctrh
TIME_SCALARS = (0, -10, -100, -1000, -10000, 10, 100, 1000, 10000)  # a negative one divides
# SU stores the origin and step of axes other than time as floats, in fields that SEG-Y later gave other meanings.
SU_AXES = ({"origin": "xline", "step": "iline"}, {"origin": "cdpy", "step": "cdpx"})


def milliseconds(headers: Headers, name: str = "delrt") -> Array:
    """Return one of the TIMES of each trace, by default that of its first sample.

    A time scalar that is not a power of ten is ignored, since before revision 1 its field could hold anything.
    """
    scalar, stored = headers["sctrh"], headers[name].astype(np.float64)
    factor = np.where(np.isin(scalar, TIME_SCALARS[1:]), np.abs(scalar), 1)
    return np.where(scalar < 0, stored / factor, stored * factor)


def holds(scalar: int, times: Array | float) -> bool:
    """Tell whether a field of two bytes holds these milliseconds exactly, under this time scalar."""
    stored = _scaled(times, scalar)
    return bool(np.all((np.abs(stored) < 2**15 - 0.5) & (np.abs(stored - np.rint(stored)) < 1e-3 / max(scalar, 1))))


def with_start(headers: Headers, start: float | None, scalars: tuple[int, ...]) -> Headers:
    """Return the headers with the first trace starting at ``start`` ms, and their times under one of ``scalars``.

    The other traces' starts move with the first's. With no ``start``, an axis of SU's holds it, and none moves.
    """
    delays = milliseconds(headers)
    shift = 0 if start is None else start - delays[0]
    if abs(shift) <= 1e-6 and not np.isin(headers["sctrh"], list(set(TIME_SCALARS) - set(scalars))).any():
        return headers
    times = {name: milliseconds(headers, name) for name in TIMES} | {"delrt": delays + shift}
    scalar = max(
        scalars,
        key=lambda k: (holds(k, times["delrt"][0]), sum(holds(k, t) for t in times.values()), k == headers["sctrh"][0]),
    )
    is_start_elsewhere = start is None and not np.ptp(delays)
    if changed := [n for n in TIMES if not holds(scalar, times[n]) and not (n == "delrt" and is_start_elsewhere)]:
        warn(f"the trace headers cannot hold {', '.join(changed)} exactly: each is rounded, or is 0 if it is too large")
    stored = {name: np.rint(_scaled(times[name], scalar)).astype(np.int64) for name in TIMES}
    stored = {name: np.where(np.abs(numbers) < 2**15, numbers, 0) for name, numbers in stored.items()}
    is_scaled = scalar != 0 or np.isin(headers["sctrh"], TIME_SCALARS[1:]).any()
    return headers | stored | ({"sctrh": np.full(len(delays), scalar)} if is_scaled else {})


def su_axis(headers: Headers, origin: str, step: str) -> Axis | None:
    """Return the axis that SU stores as floats in the fields ``origin`` and ``step``, or None if they hold none."""
    first, spacing = (float(str(_as_floats(headers[name][:1])[0])) for name in (origin, step))
    is_uniform = not np.ptp(headers[origin]) and not np.ptp(headers[step])
    return Axis(first, spacing) if is_uniform and 1e-12 < abs(spacing) < 1e12 and math.isfinite(first) else None


def without_su_floats(headers: Headers) -> Headers:
    """Return the headers with 0 in the fields that hold SU's d1, f1, d2, f2, ungpow and unscale.

    An SU file that was made from SEG-Y has integers there, which stay. As an integer, a float is about ±10⁹. No line
    number is so large, but a coordinate may be, so d1 must also be the same in each trace, and far from the source.
    """
    names = [name for name in ("iline", "xline", "sp") if _are_floats(headers[name])]
    d1, f1, source = headers["cdpx"], headers["cdpy"], headers["sx"]
    if not np.ptp(d1) and _are_floats(d1) and _are_floats(f1) and (not d1[0] or abs(d1[0] - float(source[0])) > 1e8):
        names += ["cdpx", "cdpy"]
    if any(_are_floats(half.astype(np.int32) << 16) and half.any() for half in (headers["scalsp"], headers["trunit"])):
        names += ["scalsp", "trunit"]  # the halves of unscale
    return headers | {name: np.zeros_like(headers[name]) for name in names}


def _scaled(times: Array | float, scalar: int) -> Array:
    return np.multiply(times, -scalar) if scalar < 0 else np.divide(times, scalar or 1)


def _as_floats(numbers: Array) -> Array:
    return numbers.astype(np.int32).view(np.float32)


def _are_floats(numbers: Array) -> bool:
    """Tell whether each of these integers is 0, or has the bits of a float of ordinary size."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(_as_floats(numbers))
        return bool(np.all((numbers == numbers.astype(np.int32)) & ((sizes == 0) | ((sizes > 1e-12) & (sizes < 1e12)))))
