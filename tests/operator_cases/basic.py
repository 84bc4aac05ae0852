import numpy as np
import pylops
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import giee
from numerics import noise

PEF = giee.HelixFilter([(0, 1), (0, 2), (1, -1), (1, 0), (1, 1)], [-0.3, 0.1, 0.1, -0.2, 0.15])
COMPLEX_PEF = giee.HelixFilter([(0, 1), (1, 0)], [0.3j, -0.2 + 0.1j])
MESH = giee.Mesh.spanning((0, 3, 0, 2), (3, 4))
MATRIX = noise((5, 3))

OPERATORS = {
    "identity": lambda: giee.Identity((2, 3)),
    "diagonal": lambda: giee.Diagonal(noise((2, 3))),
    "complex diagonal": lambda: giee.Diagonal(noise((2, 3), complex)),
    "mask": lambda: giee.Diagonal(noise(7) > 0),
    "difference": lambda: giee.Difference((3, 4, 5), axis=1),
    "difference of one sample": lambda: giee.Difference(1),
    "gradient": lambda: giee.Gradient((4, 5)),
    "thin gradient": lambda: giee.Gradient((2, 1, 3)),
    "laplacian": lambda: giee.Laplacian((3, 2, 4)),
    "integration": lambda: giee.CausalIntegration((3, 6)),
    "leaky integration": lambda: giee.CausalIntegration((6, 3), 0.7, axis=0),
    "low cut": lambda: giee.LowCut((3, 6), 0.8),
    "low cut down": lambda: giee.LowCut((6, 3), 0.8, axis=0),
    "box": lambda: giee.BoxSmoothing((6, 7), (3, 5)),
    "box wider than its grid": lambda: giee.BoxSmoothing(3, 11),
    "triangle": lambda: giee.TriangleSmoothing((6, 7), (2, 3)),
    "triangle wider than its grid": lambda: giee.TriangleSmoothing(3, 8),
    "transient convolution": lambda: giee.Convolution(noise(3, complex), (4, 2), axis=0),
    "internal convolution": lambda: giee.Convolution(noise(3), (2, 6), "internal"),
    "transient filter": lambda: giee.FilterConvolution(noise((2, 3), complex), 5),
    "internal filter": lambda: giee.FilterConvolution(noise(7), 3, "internal"),
    "padding": lambda: giee.Padding((2, 3), [(1, 0), (2, 1)]),
    "spray": lambda: giee.Spray((2, 3), 4, axis=1),
    "interpolation": lambda: giee.Interpolation(MESH, 1 + 1.5 * noise((30, 2))),
    "binning": lambda: giee.Binning(MESH, 1 + 1.5 * noise((30, 2))),
    "moveout": lambda: giee.MoveoutSpray(giee.Mesh(20, [giee.Axis(0.2, 0.1)]), [0, 0.5, 1.5], 1.5),
    "convolution": lambda: giee.HelixConvolution(PEF, (4, 6)),
    "masked convolution": lambda: giee.HelixConvolution(PEF, (4, 6), noise((4, 6)) > 0),
    "complex convolution": lambda: giee.HelixConvolution(COMPLEX_PEF, (4, 6)),
    "division": lambda: giee.HelixDivision(PEF, (3, 31)),
    "complex division": lambda: giee.HelixDivision(COMPLEX_PEF, (3, 31)),
    "matrix": lambda: giee.as_operator(MATRIX),
    "complex matrix": lambda: giee.as_operator(noise((3, 5), complex)),
    "sparse": lambda: giee.as_operator(scipy.sparse.coo_array(noise((3, 5), complex))),
    "scipy": lambda: giee.as_operator(aslinearoperator(MATRIX)),
    "pylops": lambda: giee.as_operator(pylops.FirstDerivative((4, 3), axis=0)),
    "functions": lambda: giee.Operator(np.fft.fft, lambda d: 6 * np.fft.ifft(d), 6, 6),
    "functions that return their input": lambda: giee.Operator(lambda m: m, lambda d: d, 4, 4),
    "functions that work in place": lambda: giee.Operator(*[lambda x: np.multiply(x, 2, out=x)] * 2, 4, 4),
    "product": lambda: giee.Gradient((4, 6)) @ giee.HelixDivision(COMPLEX_PEF, (4, 6)),
    "sum": lambda: giee.Laplacian((2, 3)) - giee.Diagonal(noise((2, 3), complex)),
    "multiple": lambda: np.float64(2.5) * giee.Gradient(5),
    "complex multiple": lambda: (1 + 2j) * giee.Gradient(5),
    "adjoint": lambda: giee.Gradient((4, 5)).H,
    "vstack": lambda: giee.vstack([giee.Gradient((2, 3)), giee.Diagonal(noise((2, 3), complex))]),
    "hstack": lambda: giee.hstack([MATRIX, giee.Identity(5), giee.Gradient(5).H]),
}
