"""Measure every speed target side by side, and print a Markdown table. Needs Linux or macOS.

python benchmarks/speed.py [--scratch DIR] [--chips DIR] [--repeats N] [--gpt FILE] [PART ...]

The parts are small, scenes, clicks, threads, whole and gpt.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mosaics
import numpy as np
import rasterio

import raystrip
from raystrip.assess import simulate

HERE = Path(__file__).resolve().parent
RAYSTRIP = Path(sys.executable).with_name("raystrip")
PARTS = "small", "scenes", "clicks", "threads", "whole", "gpt"
WHOLE = 25_000, 17_000

# A child's peak memory starts from its parent's, so a small process does the measuring.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(command, environment=None):
    """Seconds and peak gigabytes of a whole process, and what it said on stderr."""
    if "-o" in command:  # or an earlier run's would be checked for edits
        Path(command[command.index("-o") + 1]).unlink(missing_ok=True)
    run = subprocess.run(
        [sys.executable, "-c", MEASURE, *map(str, command)],
        capture_output=True,
        text=True,
        check=True,
        env={**os.environ, **(environment or {})},
    )
    seconds, peak = map(float, run.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, run.stderr


def in_turn(jobs, repeats):
    """Median seconds and gigabytes of each job, a list of commands that run at once.

    The jobs take turns, so that a machine whose speed drifts treats them alike.
    """
    with ThreadPoolExecutor(2) as pool:
        runs = [
            [np.mean([run[:2] for run in pool.map(process, job)], 0) for job in jobs]
            for _ in range(repeats)
        ]
    return np.median(runs, 0)


def median_seconds(calls):
    seconds = []
    for call in calls:
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def row(work, target, measured):
    print(f"| {work} | {target} | {measured} |", flush=True)


def in_process():
    sys.path.insert(0, str(HERE.parent / "tests"))
    from reference import paper_scipy

    scenes = [simulate.lagoon(np.random.default_rng(draw), 500, 2).intensity for draw in range(8)]

    def warm(**options):
        calls = [
            lambda s=s: raystrip.delineate(s, seed_pixel=(250, 250), **options) for s in scenes
        ]
        calls[0]()
        return median_seconds(calls[1:])

    fast = warm(method="paper", looks=2, roi_pixel="0,0,500,500")
    strips = [paper_scipy.strip(scenes[0], (250, 250), angle) for angle in (0.3, 2.4, 4.5)]
    ray = median_seconds([lambda strip=strip: paper_scipy.edge(strip, 2) for strip in strips])
    row(
        "`--method paper`, 63 rays, 500 x 500, warm",
        "1,000 times SciPy",
        f"{63 * ray / fast:,.0f} times: {fast:.3f} s, against {ray:.1f} s a ray",
    )
    row("default method, one seed, 500 x 500, warm", "0.2 s", f"{warm():.2f} s")


@dataclass
class Parts:
    """Each public method is a part of the table, and times whole processes."""

    scratch: Path
    chips: Path
    repeats: int
    launcher: Path | None

    @cached_property
    def _lakes(self):
        return [mosaics.lakes(np.random.default_rng(draw)) for draw in range(4)]

    def _scene(self, name, bands, size=(8000, 8000)):
        patterns = {
            "lakes": lambda: self._lakes,
            "sea": lambda: [mosaics.sea(np.random.default_rng(draw)) for draw in range(4)],
            "flood": lambda: mosaics.flood_chips(self.chips),
            "dry": lambda: mosaics.before_flood(mosaics.flood_chips(self.chips)),
        }
        path = self.scratch / f"{name}{bands}_{size[0]}.tif"
        return mosaics.write(path, patterns[name](), *size, bands)

    def _run(self, scene, *options, threads=2, out="out.gpkg"):
        out = self.scratch / out
        return [RAYSTRIP, "delineate", scene, "-o", out, "--threads", threads, *options]

    def _script(self, scene):
        return [sys.executable, HERE / "threshold.py", scene, self.scratch / "threshold.gpkg"]

    def _times(self, *commands):
        return in_turn([[command] for command in commands], self.repeats)

    def small(self):
        in_process()
        chip = self._run(self._scene("lakes", 2, (512, 512)))
        process(chip)
        helped, small = in_turn([[[RAYSTRIP, "--help"]], [chip]], 5)
        row("`raystrip --help`", "0.3 s", f"{helped[0]:.2f} s")
        row("a 512 x 512 chip, warm", "2 s", f"{small[0]:.1f} s")
        with tempfile.TemporaryDirectory() as empty:
            seconds, _, said = process(chip, {"NUMBA_CACHE_DIR": empty})
        announced = "announced" if "Compiling" in said else "NOT announced"
        row("the first run ever", "45 s, announced", f"{seconds:.0f} s, {announced}")

    def scenes(self):
        lakes, flood, sea = (self._scene(name, 1) for name in ("lakes", "flood", "sea"))
        dry, dry_script, wet, wet_script, oil = self._times(
            self._run(lakes),
            self._script(lakes),
            self._run(flood),
            self._script(flood),
            self._run(sea, "--target", "oil"),
        )
        row("1,024 lakes, VV", "1.0 times the threshold script", ratio(dry, dry_script))
        row("a flood of real chips, VV", "2.5 times the lakes", ratio(wet, dry))
        row("the same, against the threshold script on it", "", ratio(wet, wet_script))
        row("`--target oil`, 128 slicks", "2 times the lakes", ratio(oil, dry))
        lakes, flood, before = (self._scene(name, 2) for name in ("lakes", "flood", "dry"))
        dry, wet, pair = self._times(
            self._run(lakes), self._run(flood), self._run(flood, "--before", before)
        )
        row("the flood, VV and VH", "2.5 times the lakes", ratio(wet, dry))
        row("that with `--before`", "2.2 times one date", ratio(pair, wet))

    def clicks(self):
        lakes, rng = self._scene("lakes", 1), np.random.default_rng(0)
        middles = rng.permutation(np.mgrid[125:8000:250, 125:8000:250].reshape(2, -1).T)[:1000]

        def points(name, places):
            path = self.scratch / f"{name}.csv"
            np.savetxt(path, places, "%d", ",", header="col,row", comments="")
            return path

        wet, dry = points("wet", middles[:500]), points("dry", middles[500:] - 115)
        plain, seeds, samples, on_land = self._times(
            self._run(lakes),
            self._run(lakes, "--seeds", points("seeds", middles)),
            self._run(lakes, "--target-samples", wet, "--background-samples", dry),
            self._run(lakes, "--seeds", points("land", middles[:10] - 115)),
        )
        row("the lakes with 1,000 seeds, one in each", "2 times with none", ratio(seeds, plain))
        row("with 1,000 samples, half of them on land", "2 times with none", ratio(samples, plain))
        row("with 10 seeds on land", "", ratio(on_land, plain))

    def threads(self):
        tenth, whole = self._scene("lakes", 2, (7906, 5376)), self._scene("lakes", 2, WHOLE)
        # Separate processes share nothing but the machine, and so show the most that it can gain.
        apart = [self._run(whole, threads=1, out=f"{index}.gpkg") for index in range(2)]
        jobs = [[self._run(tenth)], [self._run(whole)], apart[:1], apart]
        small, large, alone, beside = in_turn(jobs, self.repeats)
        target = "2 GB; 1.2 times a tenth of it, per pixel"
        row("lakes, 25,000 x 17,000, VV and VH", target, ratio(large, small, 10))
        row(
            "two threads against one, on that scene",
            "1.7 times",
            f"{alone[0] / large[0]:.2f} times; "
            f"two separate processes gain {2 * alone[0] / beside[0]:.2f} times",
        )

    def whole(self):
        flood, before = (self._scene(name, 2, WHOLE) for name in ("flood", "dry"))
        more = [
            *("--before", before, "--known-water", mosaics.water_map(before)),
            *("--probability", self.scratch / "probability.tif", "--overwrite"),
        ]
        for work, options in (
            ("the flood, 25,000 x 17,000, VV and VH", []),
            ("that with `--before`, `--probability` and `--known-water`", more),
        ):
            seconds, memory, _ = process(self._run(flood, *options))
            row(work, "1 GB", f"{memory:.2f} GB and {seconds:.0f} s")

    def gpt(self):
        for name in ("lakes", "flood") if self.launcher else ():
            source = f"-Ssource={self._scene(name, 2, WHOLE)}"
            command = [self.launcher, "RayStrip-Contours", source, "-t", self.scratch / "gpt.dim"]
            seconds, memory, _ = process(command)
            row(f"`gpt`, the {name}, 25,000 x 17,000", "", f"{memory:.2f} GB and {seconds:.0f} s")


def ratio(first, second, size=1):
    costs = [f"{seconds:.1f} s and {memory:.2f} GB" for seconds, memory in (first, second)]
    return f"{first[0] / second[0] / size:.2f} times: {costs[0]}, against {costs[1]}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scratch", type=Path, help="keep the 14 GB of scenes here between runs")
    parser.add_argument("--chips", type=Path, default=HERE / "../../shared/data/labelled/sentinel1")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--gpt", type=Path, help="that of a SNAP which has the operator")
    parser.add_argument("parts", nargs="*", default=PARTS)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)
    print("| work | target | measured |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        scratch = arguments.scratch or Path(folder)
        scratch.mkdir(parents=True, exist_ok=True)
        parts = Parts(scratch, arguments.chips, arguments.repeats, arguments.gpt)
        for name in arguments.parts:
            if name in ("scenes", "whole", "gpt") and not arguments.chips.is_dir():
                row(name, "", "not measured: no --chips")
            else:
                getattr(parts, name)()


if __name__ == "__main__":
    main()
