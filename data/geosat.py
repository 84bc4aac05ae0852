"""Heights of the sea south-east of Madagascar, along the sparse tracks of the satellite Geosat.

The layout is that of ``data.altimetry``, and the stand-in adds the same answers. The heights still have
their strong tilt from south to north.
"""

from pathlib import Path
from typing import Any

import numpy as np

import giee
from data import altimetry

GAP = 0.05  # degrees, or four samples: a longer step starts a new track
LEVEL, TILT = 15.0, -2.3  # of the stand-in: metres at 30° S, and metres a degree northward


def load(files: dict[str, Path]) -> dict[str, Any]:
    # The headers say that these integers are floats.
    up, down = (giee.read(files[name], dtype="int32").values[1:] for name in ("a.int.HH", "d.int.HH"))
    records = np.concatenate([up, down])
    measured = records[:, 4] != 0
    xy, ascending = records[measured][:, [3, 2]] / 1e6, np.flatnonzero(measured) < len(up)
    starts = (np.hypot(*np.diff(xy, axis=0).T) > GAP) | np.diff(ascending)
    track = np.append(0, np.cumsum(starts))
    return {"xy": xy, "height": records[measured, 4] / 1e3, "track": track, "ascending": ascending}


def stand_in() -> dict[str, Any]:
    survey = altimetry.survey(dense=False, orbit_error=0.4)
    truth = survey["truth"]
    return survey | {
        "height": survey["height"] + LEVEL + TILT * (survey["xy"][:, 1] + 30),
        "truth": truth.with_values(truth.values + LEVEL + TILT * (truth.coordinates(0)[:, None] + 30)),
    }
