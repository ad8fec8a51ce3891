"""COGs and STAC items, from a server of the test's own."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import raystrip
from inputs import LAKE, VH, VV, refusal, write
from raystrip.cli.main import main

# In a process of its own, as GDAL holds the interpreter while it opens an address.
SERVER = """
import http.server, pathlib, sys, threading

class Ranges(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        name, _, query = self.path[1:].partition("?")
        file = pathlib.Path(name)
        is_locked = "locked" in name and query != "sig=s3cret"
        status = 404 if not file.is_file() else 403 if is_locked else 200
        data = file.read_bytes() if status == 200 else b""
        first, _, last = self.headers.get("Range", "").removeprefix("bytes=").partition("-")
        part = data[int(first) : int(last) + 1] if first else data
        if "broken" in name and int(first or 0) > 0:
            status, part = 410, b""
        with open("requests.log", "a") as log:
            print(name, len(part) * (self.command == "GET"), file=log)
        self.send_response(206 if first and status == 200 else status)
        if first and status == 200:
            span = f"{first}-{int(first) + len(part) - 1}/{len(data)}"
            self.send_header("Content-Range", f"bytes {span}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(part)

    do_HEAD = do_GET

server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Ranges)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
"""
TILED = {"tiled": True, "compress": "deflate"}


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", SERVER], **pipes) as server:
        yield f"http://127.0.0.1:{int(server.stdout.readline())}"


def requests():
    return [line.split() for line in Path("requests.log").read_text().splitlines()]


def item(day, **more):
    assets = {"thumbnail": {"href": "absent.png", "type": "image/png"}}
    for name, values in (("vv", VV), ("vh", VH)):
        write(f"{name}{day}.tif", np.uint16(1e4 * values), **TILED)
        described = [{"scale": 1e-4, "nodata": 0}]
        assets[name] = {"href": f"{name}{day}.tif", "type": "image/tiff", "raster:bands": described}
    properties = {"datetime": f"2024-05-{day}T07:30:00+02:00"}
    content = {"type": "Feature", "stac_version": "1.0.0", "id": f"scene{day}", "links": []}
    return content | {"properties": properties, "assets": assets | more}


def served(site, name, content):
    Path(name).write_text(json.dumps(content))
    return f"{site}/{name}"


def pixels(result):
    return result.contours["area_px"].sum()


def test_of_a_cog_only_the_region_is_fetched_and_nothing_beside_it(site):
    file = write("VV.tif", np.tile(VV, (32, 26)), **TILED)
    result = raystrip.delineate(f"{site}/VV.tif", roi_pixel=(0, 0, 160, 128))
    assert pixels(result) == approx(LAKE.sum(), rel=0.02)
    assert {name for name, _ in requests()} == {"VV.tif"}
    assert sum(int(size) for _, size in requests()) < 0.15 * Path(file).stat().st_size


def test_an_item_is_a_scene_by_its_address_its_file_or_itself(site):
    content = item(13)
    address = served(site, "item.json", content)
    content["links"] = [{"rel": "self", "href": address}]
    for given in (address, "item.json", content):
        result = raystrip.delineate(given)
        assert pixels(result) == approx(LAKE.sum(), rel=0.02)
        assert result.guesses["bands"] == "vv, vh" and result.guesses["calibrated"] == "yes"
    assert result.mask().sum() == approx(LAKE.sum(), rel=0.02)
    assert not len(raystrip.delineate(address, before=item(10)).change["kind"])


def test_a_series_follows_the_pages_of_a_collection_and_fetches_no_date_twice(site):
    later = served(site, "page2", {"features": [item(25)]})
    links = [{"rel": "next", "href": later}]
    address = served(site, "search", {"features": [item(13), item(10)], "links": links})
    areas = raystrip.series(address, "out").areas
    assert list(areas["date"]) == [f"2024-05-{day}T05:30:00" for day in (10, 13, 25)]
    assert areas["area_m2"] == approx([100 * LAKE.sum()] * 3, rel=0.02)
    assert list(raystrip.series(address, "out").scenes["status"]) == ["skipped"] * 3
    assert "collection" in refusal(address)


@pytest.mark.parametrize("output", ["lakes.geojson", "batch/"])
def test_a_token_in_an_address_is_used_and_written_nowhere(site, output, capsys):
    write("locked_VV.tif", VV), write("locked_dem.tif", 0 * VV + 100)
    scene, dem = (f"{site}/locked_{name}.tif?sig=s3cret" for name in ("VV", "dem"))
    assert main(["delineate", scene, "--dem", dem, "-o", output]) == 0
    assert main(["delineate", scene.replace("VV", "HH"), "-o", "none.gpkg"]) == 2
    written = [file.read_bytes() for file in Path().rglob("*") if file.is_file()]
    assert not any(b"s3cret" in own for own in written) and "s3cret" not in str(capsys.readouterr())


def test_each_fault_is_one_line(site):
    write("locked.tif", VV), write("broken.tif", np.tile(VV, (4, 4)), **TILED)
    Path("page.tif").write_text("<html>Sign in</html>" * 99)
    elsewhere = item(13, vv={"href": "s3://bucket/vv.tif", "type": "image/tiff"})
    local = item(13, vv={"href": Path("vv13.tif").absolute().as_uri(), "type": "image/tiff"})
    for address, cause in {
        f"{site}/absent.tif": "404",
        f"{site}/absent.json": "404",
        f"{site}/locked.tif": "403",
        f"{site}/broken.tif": "cannot be fetched",
        f"{site}/page.tif": "no GeoTIFF",
        served(site, "other.json", [1]): "no GeoTIFF, STAC item",
        served(site, "optical.json", {"assets": {"red": {"href": "red.tif"}}}): "assets are red",
        served(site, "s3.json", elsewhere): "https addresses",
        served(site, "local.json", local): "https addresses",
    }.items():
        with pytest.raises(raystrip.InputError, match=cause) as error:
            raystrip.delineate(address)
        assert "\n" not in str(error.value)


def test_the_manuals_notebook_runs(site, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    page = (Path(__file__).parents[2] / "docs/notebook.md").read_text("utf-8")
    items = [served(site, f"{day}.json", item(day)) for day in (10, 13, 25)]
    names = {"item": items[0], "items": items, "region": (15.002, 45.142, 15.02, 45.153)}
    exec("".join(re.findall(r"(?s)```python\n(.*?)```", page)), names)
    names["pyplot"].close()
    assert list(names["outlines"].area_m2) == approx([100 * LAKE.sum()] * 3, rel=0.02)
