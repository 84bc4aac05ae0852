import giee
from numerics import noise

OFFSETS = [(0, 1), (1, -2), (2, 1)]

OPERATORS = {
    "patching": lambda: giee.Patching((5, 7), (3, 4), (2, 3)),
    "varying filter": lambda: giee.VaryingConvolution(giee.VaryingFilter(OFFSETS, noise((3, 2, 3))), (5, 6)),
    "varying filter in a cube": lambda: giee.VaryingConvolution(
        giee.VaryingFilter([(0, 0, 1), (1, -1, -1)], noise((2, 2, 3, 1))), (3, 4, 3)
    ),
    "complex varying filter": lambda: giee.VaryingConvolution(giee.VaryingFilter([2], noise((1, 7), complex)), 7),
}
