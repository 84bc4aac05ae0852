import giee
from numerics import noise

TIME = giee.Mesh(9, [giee.Axis(0.2, 0.1)])
SECTION = giee.Mesh((2, 3), [giee.Axis(0.5, 1, unit="km"), giee.Axis(0, 2, unit="km")])

OPERATORS = {
    "parabolic Radon": lambda: giee.Radon(TIME, [-1.3, 0, 0.4, 2], [-0.25, 0, 0.1, 0.85, 3]),
    "linear Radon": lambda: giee.Radon(TIME, noise(3), noise(4, seed=1), "linear"),
    "hyperbolic Radon": lambda: giee.Radon(giee.Mesh(30), [-3, 0, 4], [0, 0.7, 2.5, 9], "hyperbolic"),
    "Radon of one sample": lambda: giee.Radon(giee.Mesh(1), [1, 2], [-0.5, 0, 0.5]),
    "Fourier": lambda: giee.Fourier((3, 4)),
    "Fourier down": lambda: giee.Fourier((5, 2), axes=0),
    "Gaussian kernel": lambda: giee.GaussianKernel(SECTION, noise((4, 2)), 2),
    "gravity": lambda: giee.Gravity(SECTION, [-1, 0.3, 5]),
}
