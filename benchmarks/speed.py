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


def process(command, environment=None):
    """Seconds and peak gigabytes of a whole process, and what it said on stderr."""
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


def whole_processes(scratch, chips, repeats):
    patterns = [mosaics.lakes(np.random.default_rng(draw)) for draw in range(4)]

    def delineate(scene, threads=2, out="out.gpkg"):
        return [RAYSTRIP, "delineate", scene, "-o", scratch / out, "--threads", threads]

    def square(name, kind, bands):
        return mosaics.write(scratch / f"{name}{bands}.tif", kind, 8000, 8000, bands)

    chip = mosaics.write(scratch / "chip.tif", patterns, 512, 512, 2)
    process(delineate(chip))
    helped, small = in_turn([[[RAYSTRIP, "--help"]], [delineate(chip)]], 5)
    row("`raystrip --help`", "0.3 s", f"{helped[0]:.2f} s")
    row("a 512 x 512 chip, warm", "2 s", f"{small[0]:.1f} s")
    with tempfile.TemporaryDirectory() as empty:
        seconds, _, said = process(delineate(chip), {"NUMBA_CACHE_DIR": empty})
    announced = "announced" if "Compiling" in said else "NOT announced"
    row("the first run ever", "45 s, announced", f"{seconds:.0f} s, {announced}")

    lakes = square("lakes", patterns, 1)
    script = [sys.executable, HERE / "threshold.py", lakes, scratch / "threshold.gpkg"]
    sea = square("sea", [mosaics.sea(np.random.default_rng(draw)) for draw in range(4)], 1)
    jobs = [[delineate(lakes)], [script], [[*delineate(sea), "--target", "oil"]]]
    water, plain, oil = in_turn(jobs, repeats)
    row("8,000 x 8,000, 1,024 lakes, VV", "1.1 times the threshold script", ratio(water, plain))
    row("`--target oil`, 8,000 x 8,000, 128 slicks", "2 times the lakes", ratio(oil, water))
    for bands, names in enumerate(("VV", "VV and VH"), 1):
        measured = "not measured: no --chips"
        if chips.is_dir():
            scenes = (
                square("flood", mosaics.flood_chips(chips), bands),
                square("lakes", patterns, bands),
            )
            measured = ratio(*in_turn([[delineate(scene)] for scene in scenes], repeats))
        row(f"a flood of real chips, 8,000 x 8,000, {names}", "3 times the lakes", measured)

    if chips.is_dir():
        wet = delineate(square("flood", mosaics.flood_chips(chips), 2))
        dry = square("dry", mosaics.before_flood(mosaics.flood_chips(chips)), 2)
        measured = ratio(*in_turn([[[*wet, "--before", dry]], [wet]], repeats))
        row("that flood with `--before`, VV and VH", "2.2 times one date", measured)
        flood = mosaics.write(scratch / "flood.tif", mosaics.flood_chips(chips), 25_000, 17_000, 2)
        seconds, memory, _ = process(delineate(flood))
        row("that flood, 25,000 x 17,000", "1 GB", f"{memory:.2f} GB and {seconds:.0f} s")

    tenth = mosaics.write(scratch / "tenth.tif", patterns, 7906, 5376, 2)
    whole = mosaics.write(scratch / "whole.tif", patterns, 25_000, 17_000, 2)
    # Separate processes share nothing but the machine, and so show the most that it can gain.
    apart = [delineate(whole, 1, f"{index}.gpkg") for index in range(2)]
    jobs = [[delineate(tenth)], [delineate(whole)], [delineate(whole, 1)], apart]
    small, large, alone, beside = in_turn(jobs, repeats)
    row(
        "25,000 x 17,000, VV and VH",
        "2 GB; 1.2 times a tenth of it, per pixel",
        ratio(large, small, 10),
    )
    row(
        "two threads against one, on that scene",
        "1.7 times",
        f"{alone[0] / large[0]:.2f} times; "
        f"two separate processes gain {2 * alone[0] / beside[0]:.2f} times",
    )


def ratio(first, second, size=1):
    costs = [f"{seconds:.1f} s and {memory:.2f} GB" for seconds, memory in (first, second)]
    return f"{first[0] / second[0] / size:.2f} times: {costs[0]}, against {costs[1]}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scratch", type=Path, help="keep the 9 GB of scenes here between runs")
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
