import giee

MESH = giee.Mesh((3, 12), [giee.Axis(0, 0.2), giee.Axis(0.1, 0.05)])

OPERATORS = {
    "diffraction": lambda: giee.Diffraction(MESH, [-0.3, 0.2, 5.0], 1.5),
}
