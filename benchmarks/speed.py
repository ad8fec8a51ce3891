"""Measure every speed target side by side, and print a Markdown table. Needs Linux or macOS.

python benchmarks/speed.py [--scratch DIR] [--chips DIR] [--repeats N]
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
from pathlib import Path

import mosaics
import numpy as np

import raystrip
from raystrip.assess import simulate

HERE = Path(__file__).resolve().parent
RAYSTRIP = Path(sys.executable).with_name("raystrip")

# A child's peak memory starts from its parent's, so a small process does the measuring.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(command, repeats, environment=None):
    """Median seconds and peak gigabytes of a whole process, and what it said on stderr."""
    runs = [
        subprocess.run(
            [sys.executable, "-c", MEASURE, *map(str, command)],
            capture_output=True,
            text=True,
            check=True,
            env={**os.environ, **(environment or {})},
        )
        for _ in range(repeats)
    ]
    seconds, peaks = np.array([run.stdout.split() for run in runs], float).T
    unit = 1 if sys.platform == "darwin" else 1024
    return np.median(seconds), peaks.max() * unit / 1e9, runs[0].stderr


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


def whole_processes(scratch, chips, repeats):
    patterns = [mosaics.lakes(np.random.default_rng(draw)) for draw in range(4)]
    out = scratch / "out.gpkg"

    def delineate(scene, threads=2, repeats=repeats, environment=None):
        return process(
            [RAYSTRIP, "delineate", scene, "-o", out, "--threads", threads], repeats, environment
        )

    chip = mosaics.write(scratch / "chip.tif", patterns, 512, 512, 2)
    delineate(chip, repeats=1)
    row("`raystrip --help`", "0.3 s", f"{process([RAYSTRIP, '--help'], 9)[0]:.2f} s")
    row("a 512 x 512 chip, warm", "2 s", f"{delineate(chip, repeats=5)[0]:.1f} s")
    with tempfile.TemporaryDirectory() as empty:
        seconds, _, said = delineate(chip, repeats=1, environment={"NUMBA_CACHE_DIR": empty})
    announced = "announced" if "Compiling" in said else "NOT announced"
    row("the first run ever", "45 s, announced", f"{seconds:.0f} s, {announced}")

    lakes = mosaics.write(scratch / "lakes1.tif", patterns, 8000, 8000, 1)
    ours, memory, _ = delineate(lakes)
    script = [sys.executable, HERE / "threshold.py", lakes, scratch / "threshold.gpkg"]
    theirs, their_memory, _ = process(script, repeats)
    row(
        "8,000 x 8,000, 1,024 lakes",
        "1.5 times the threshold script",
        f"{ours / theirs:.2f} times: {ours:.1f} s and {memory:.2f} GB, "
        f"against {theirs:.1f} s and {their_memory:.2f} GB",
    )
    if chips.is_dir():
        for bands, names in enumerate(("VV", "VV and VH"), 1):
            flood, calm = (
                delineate(mosaics.write(scratch / f"{name}{bands}.tif", kind, 8000, 8000, bands))[0]
                for name, kind in (("flood", mosaics.flood_chips(chips)), ("lakes", patterns))
            )
            row(
                f"a flood of real chips, 8,000 x 8,000, {names}",
                "3 times the lake scene",
                f"{flood / calm:.1f} times: {flood:.1f} s, against {calm:.1f} s",
            )
    else:
        row("a flood of real chips", "3 times the lake scene", "not measured: no --chips")

    tenth = mosaics.write(scratch / "tenth.tif", patterns, 7906, 5376, 2)
    whole = mosaics.write(scratch / "whole.tif", patterns, 25_000, 17_000, 2)
    (small, small_memory, _), (large, memory, _) = delineate(tenth), delineate(whole)
    row(
        "25,000 x 17,000, VV and VH",
        "2 GB; 1.2 times the time per pixel of a tenth",
        f"{memory:.2f} GB; {large / small / 10:.2f} times: {large:.0f} s, "
        f"against {small:.1f} s and {small_memory:.2f} GB",
    )
    alone = delineate(whole, threads=1)[0]
    # Separate processes share nothing but the machine, and so show the most that it can gain.
    commands = [
        [RAYSTRIP, "delineate", whole, "-o", scratch / f"{index}.gpkg", "--threads", 1]
        for index in range(2)
    ]
    with ThreadPoolExecutor(2) as pool:
        beside = np.mean([run[0] for run in pool.map(process, commands, [repeats] * 2)])
    row(
        "two threads against one, on that scene",
        "1.7 times",
        f"{alone / large:.2f} times; two separate processes gain {2 * alone / beside:.2f} times",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scratch", type=Path, help="keep the 5 GB of scenes here between runs")
    parser.add_argument("--chips", type=Path, default=HERE / "../../shared/data/labelled/sentinel1")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Dataset has no geotransform")
    print("| work | target | measured |\n|---|---|---|")
    in_process()
    with tempfile.TemporaryDirectory() as folder:
        scratch = arguments.scratch or Path(folder)
        scratch.mkdir(parents=True, exist_ok=True)
        whole_processes(scratch, arguments.chips, arguments.repeats)


if __name__ == "__main__":
    main()
