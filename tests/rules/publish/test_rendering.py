"""No picture depends on what the same process drew before it."""

import io

import numpy as np
import pytest

import giee
from giee.rules.publish import rendering

pytestmark = pytest.mark.long


def maps(figure):
    for panel in giee.plot.panels(figure, 2, 2, size=(4.1, 3.3)):
        giee.plot.colorbar(giee.plot.image(panel, np.arange(35.0).reshape(5, 7) * 1e7, "ε − 1"), "a\nscale")


def curves(figure):
    left, right = figure.subplots(1, 2, sharex=True, width_ratios=[1, 5])
    left.loglog([1e-3, 1e4], [1, 30], label=r"$\alpha^2$")
    left.legend()
    right.twinx().plot([1, 2], [1e9, 1e9 + 1])
    right.secondary_xaxis("top", functions=(np.sqrt, np.square)).set_xlabel("root")
    right.annotate("a long note that must be wrapped " * 4, (0.5, 0.5), xycoords="axes fraction", wrap=True)
    right.text(1, 0.5, "slope", rotation=40, transform_rotates_text=True)


def others(figure):
    figure.add_subplot(131, projection="polar").plot([0, 1, 2], [1, 2, 3])
    figure.add_subplot(132, projection="3d").plot([0, 1], [0, 1], [0, 1])
    figure.add_subplot(133).plot(np.array(["2001-01-01", "2003-05-01"], "M8[D]"), [0, 1])


def saved(draw):
    with giee.plot.styled():
        rendering.save_still(draw, "a stamp", png := io.BytesIO(), pdf := io.BytesIO())
    return png.getvalue(), pdf.getvalue()


def test_the_order_of_drawing_changes_no_byte():
    forward = [saved(draw) for draw in (maps, curves, others)]
    assert [saved(draw) for draw in (others, curves, maps)] == forward[::-1]
