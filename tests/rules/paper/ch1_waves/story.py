import helpers
import numpy as np

GAIN = 1.0


def axis(*, samples):
    return np.linspace(0, 1, samples)


def sine(time, *, frequency, phase=0.25):
    return GAIN * np.sin(frequency * time + phase)


def ramp(time):
    return helpers.stretch(time) + sum((1, 2))


def draw(figure, values):
    """A line, where a < b & "c"."""
    figure.set_size_inches(2, 1)
    figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[]).plot(values, color="black")


def draw_dots(figure, values):
    figure.set_size_inches(2, 1)
    figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[]).plot(values, ".")


def is_bounded(values):
    assert np.abs(values).max() < 1.5, "the wave is too high"
