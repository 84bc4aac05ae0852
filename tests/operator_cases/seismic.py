import giee
from giee.operators.moveout import NormalMoveout
from giee.operators.planewave import PlaneWaveDestructor
from numerics import noise

OPERATORS = {
    "normal moveout": lambda: NormalMoveout(giee.Mesh(20, [giee.Axis(0.2, 0.1)]), [0, 0.5, 1.5], 1.5),
    "one dip": lambda: PlaneWaveDestructor((3, 5), 0.4),
    "local dips in a cube": lambda: PlaneWaveDestructor((3, 2, 4), noise((2, 2, 3)), axis=0),
}
