import giee
from giee.operators.moveout import NormalMoveout
from giee.operators.planewave import PlaneWaveDestructor
from numerics import noise

OPERATORS = {
    "normal moveout": lambda: NormalMoveout(giee.Mesh(20, [giee.Axis(0.2, 0.1)]), [0, 0.5, 1.5], 1.5),
    "moveout in a varying velocity": lambda: NormalMoveout(giee.Mesh(9), [0, 2, 5], [1, 1, 1, 3, 3, 2, 2, 2, 2]),
    "linear moveout": lambda: NormalMoveout(giee.Mesh(9), [0, 2, 5], 1.5, interpolation="linear", stretch=1.5),
    "linear spray": lambda: giee.MoveoutSpray(giee.Mesh(9), [0, 2, 5], range(1, 10), interpolation="linear"),
    "one dip": lambda: PlaneWaveDestructor((3, 5), 0.4),
    "local dips in a cube": lambda: PlaneWaveDestructor((3, 2, 4), noise((2, 2, 3)), axis=0),
}
