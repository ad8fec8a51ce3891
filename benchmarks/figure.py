"""Draw the manual's pictures of the default method.

    python benchmarks/figure.py docs/pictures/rays.png
    python benchmarks/figure.py docs/pictures/lake.jpg --chip bourget.tif \\
        --credit "Contains modified Copernicus Sentinel data 2025"

The first shows its stages on a simulated lake. The second shows a real image beside its result with
the default settings; docs/lake.md says where that image is from.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import scenery
import shapely

import raystrip
from raystrip.options import Options
from raystrip.pipeline.placement import Placement
from raystrip.reading.rasters.sources import open_source
from raystrip.run import run
from raystrip.writing.picture import bodies


def real(path, chip, credit):
    result = raystrip.delineate(chip)
    figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    for panel, title in zip(axes, ("Backscatter", "Water, with the default settings"), strict=True):
        result.plot(ax=panel)
        panel.set(title=title, xticks=[], yticks=[], xlabel="", ylabel="")
    for overlay in [own for own in axes[0].collections if own.zorder > 0]:
        overlay.remove()
    axes[0].set_xlabel(credit, loc="left", fontsize=9)
    figure.colorbar(bodies.scale(), ax=axes[1], label="confidence", shrink=0.85, pad=0.02)
    figure.savefig(path, dpi=130)
    print(result.message)


def draw(panel, shapes, colour):
    for ring in shapely.get_rings(shapely.get_parts(shapes)):
        panel.plot(*ring.xy, color=colour, linewidth=1)


def simulated(path):
    rng = np.random.default_rng(3)
    lake = scenery.pond(rng, 190, 160, 55).difference(scenery.pond(rng, 200, 150, 13))
    water = lake.union(scenery.ribbon(rng, 170, 3).intersection(shapely.box(0, 0, 160, 320)))
    land = scenery.fields(rng, -13.5, -6)
    intensity = scenery.imaged(rng, np.where(scenery.cover([water]), -20, land), 4)
    with open_source(intensity) as source:
        found = run(source, Options(), Placement())
    points = found.strips
    xy, normal = np.c_[points["x"], points["y"]], np.c_[points["normal_x"], points["normal_y"]]

    def segments(start, end):
        return np.stack([xy + start[:, None] * normal, xy + end[:, None] * normal]).transpose(
            2, 0, 1
        )

    figure, axes = plt.subplots(1, 4, figsize=(13, 3.55), layout="constrained")
    titles = ("Backscatter", "Outline", "Tested strips", "The shore and its 95 % intervals")
    for panel, title in zip(axes, titles, strict=True):
        panel.imshow(10 * np.log10(intensity), "gray", vmin=-25, vmax=-3, extent=(0, 320, 320, 0))
        panel.set(title=title, xticks=[], yticks=[], xlim=(70, 265), ylim=(255, 60))
    draw(axes[1], found.contours.geometry, "orange")
    strips = segments(-points["inward"], points["outward"])
    for passed, colour, label in ((True, "lime", "passed"), (False, "red", "failed")):
        axes[2].plot(*strips[..., points["accepted"] == passed], color=colour, linewidth=1)
        axes[2].plot([], [], color=colour, label=label)
    axes[2].legend(loc="lower left", fontsize=8)
    draw(axes[3], water, "cyan")
    draw(axes[3], found.contours.geometry, "orange")
    axes[3].plot(*segments(points["low"], points["high"]), color="yellow", linewidth=2)
    for colour, label in (("cyan", "truth"), ("orange", "found"), ("yellow", "interval")):
        axes[3].plot([], [], color=colour, label=label)
    axes[3].legend(loc="lower left", fontsize=8)
    axes[3].axis([108, 162, 195, 141])
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture")
    parser.add_argument("--chip", help="a real image, in the place of the simulated lake")
    parser.add_argument("--credit", default="", help="the line under that image")
    arguments = parser.parse_args()
    if arguments.chip:
        real(arguments.picture, arguments.chip, arguments.credit)
    else:
        simulated(arguments.picture)


if __name__ == "__main__":
    main()
