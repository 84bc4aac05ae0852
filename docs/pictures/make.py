"""The README's picture, from the intermediates of ``./scons burn build data=real``. It shows no raw data."""

import json
from pathlib import Path

from matplotlib.figure import Figure

import giee
from giee import plot

ROOT = Path(__file__).parents[2]


def main() -> None:
    for record in "ch3_regularization/locfil", "ch2_least_squares/veshigh", "ch7_autoregression/wood":
        if set(json.loads((ROOT / f"figs/{record}.json").read_bytes())["data"].values()) != {"original"}:
            raise SystemExit("Run ./scons burn build data=real first.")
    lake = giee.read(ROOT / "work/ch3_regularization/views.h5")["filled, rough"]
    volcano = giee.read(ROOT / "work/ch2_least_squares/altitude.h5")["altitude"]
    wood = giee.read(ROOT / "work/ch7_autoregression/wood-study.h5")["imitation"]
    with plot.styled():
        figure = Figure()
        left, middle, right = plot.panels(figure, 3, size=(7.6, 3), share=False, width_ratios=[301 / 441, 1, 1])
        plot.image(left, lake, "Galilee, from soundings", scale=plot.limits(lake, clip=90, signed=True))
        plot.image(middle, volcano, "Vesuvius, from radar phase", cmap="cividis", down=True)
        middle.contour(volcano.coordinates(1), volcano.coordinates(0), volcano.values, 10, colors="k", linewidths=0.3)
        plot.image(right, wood, "Wood, from noise and a filter", down=True, transpose=True)
        for panel in left, middle, right:
            panel.set_axis_off()
        figure.savefig(Path(__file__).with_name("results.png"), dpi=100, bbox_inches="tight")


if __name__ == "__main__":
    main()
