from giee.helix.derivative import HelixLowCut
from giee.imaging.maps.tracks import TrackDerivative

OPERATORS = {
    "helix low cut": lambda: HelixLowCut((4, 7), 0.5),
    "helix low cut of a trace": lambda: HelixLowCut(9, 0.2),
    "track derivative": lambda: TrackDerivative([0, 0, 0, 1, 1, 1, 1], [1, 1, 1, 1, 1, 0, 1]),
}
