import base64
import html
import io
import json
import re
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from matplotlib import image

import raystrip
from browser import after_use, needs_chromium
from dated import COLUMN, ROW, disc, place, scene

NAME = "</script><img src=x onerror=alert(1)> & $name"


def told(page, user, folder):
    return json.loads(html.unescape(re.search(r"<body>(\{.*\})", after_use(page, user, folder))[1]))


@pytest.fixture
def page():
    (x, y), (east, _) = (place(column, 64) for column in (50, 125))
    Path("seeds.csv").write_text(f"name,easting,northing\n{NAME},{x},{y}\nPond,{east},{y}")
    pond = disc(125, radius=12)
    files = [scene(1, disc(50) | pond), scene(2, disc(50, radius=20) | pond)]
    files.append(scene(3, disc(50, radius=20) | pond, unseen=COLUMN < 50))
    raystrip.series([*files, "absent.tif"], "out", seeds="seeds.csv")
    return Path("out/series.html")


def test_the_page_is_whole_by_itself_and_shows_each_dates_image(page):
    text = page.read_text()
    assert "default-src 'none'" in text and not re.search(r"https?:|<img|<link", text)
    first, second, _ = (
        image.imread(io.BytesIO(base64.b64decode(encoded)), "jpeg")[60:68, 72:78].mean()
        for encoded in re.findall(r'data:image/jpeg;base64,([^"]*)', text)
    )
    assert second > first + 60  # where the lake has fallen dry


@needs_chromium
def test_the_page_steps_through_the_dates_in_a_browser(page, tmp_path):
    user = """
      const part = (id) => document.getElementById(id), seen = [];
      const note = () => seen.push([
        part("when").textContent, part("name").textContent,
        Math.round(part("water").children[1].getBBox().width / 100),
        document.querySelector("#values .chosen").cells[4].textContent,
      ]);
      document.querySelectorAll("#cards button")[1].click();
      note();
      part("next").click();
      note();
      dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
      note();
      const marks = [...document.querySelectorAll("#chart circle")].map((c) => c.classList.value);
      const verdicts = [part("verdict").textContent];
      part("water").children[2].dispatchEvent(new MouseEvent("click"));
      verdicts.push(part("verdict").textContent);
      const failed = document.querySelector("#scenes .failed").textContent;
      document.body.textContent = JSON.stringify({ seen, marks, verdicts, failed });
    """
    facts = told(page, user, tmp_path)
    assert facts["seen"] == [
        ["5 Jan 2024", NAME, 6, "100 %"],
        ["5 Feb 2024", NAME, 4, "100 %"],
        ["5 Mar 2024", NAME, 2, "50 %"],
    ]
    assert facts["marks"] == ["", "", "partial"] and "absent.tif" in facts["failed"]
    assert (
        "exceeds the error" in facts["verdicts"][0] and "within the error" in facts["verdicts"][1]
    )


@needs_chromium
def test_the_tables_say_what_the_chart_of_a_seeded_lake_does(tmp_path):
    files = [scene(month, disc(50) | disc(125, radius=20)) for month in (1, 2)]
    areas = raystrip.series(files, "out", seed_pixel=[(50, 64)]).areas["area_m2"]
    user = """
      const column = (id, n) => [...$(id).tBodies[0].rows].map((row) => row.cells[n].textContent);
      const facts = { ha: column("values", 1), said: column("scenes", 2) };
      document.body.textContent = JSON.stringify(facts);
    """
    facts = told(Path("out/series.html"), user, tmp_path)
    assert facts["ha"] == [f"{own / 1e4:.2f}" for own in areas]
    assert facts["said"] == [f"Found 1 lake, {own / 1e6:.4f} km2" for own in areas]


@needs_chromium
def test_the_coast_is_coloured_by_rate_and_a_chart_is_saved(tmp_path):
    files = [scene(month, 90 + month * (ROW - 64) / 12 < COLUMN) for month in range(1, 6)]
    line = shapely.LineString([place(50, 14), place(50, 114)])
    Path("line.csv").write_text(f'epsg,wkt\n32633,"{line}"')
    rates = raystrip.series(files, "out", baseline="line.csv", spacing=250).rates
    user = """
      const saved = {}, pieces = [...document.querySelectorAll("#coast > path")];
      const colours = pieces.map((own) => getComputedStyle(own).stroke.match(/\\d+/g).map(Number));
      pieces.at(-1).dispatchEvent(new MouseEvent("click"));
      const shown = { name: $("name").textContent, verdict: $("verdict").textContent };
      shown.text = document.body.innerText;
      HTMLAnchorElement.prototype.click = function () {
        saved[this.download] = this.href;
        if (this.download.endsWith("svg")) return;
        document.body.textContent = JSON.stringify({ colours, saved, ...shown });
      };
      for (const button of document.querySelectorAll("[data-of=chart] button")) button.click();
    """
    facts = told(Path("out/series.html"), user, tmp_path)
    assert [np.sign(blue - red) for red, _, blue in facts["colours"][::4]] == [-1, 1]
    assert facts["name"] == "Transect 5" and "Tide is not corrected" in facts["text"]
    assert facts["verdict"].startswith(f"+{rates['weighted_rate_m_yr'][-1]:.1f} m a year")
    svg, png = (facts["saved"][f"Transect_5.{kind}"].partition(",")[2] for kind in ("svg", "png"))
    drawing = ElementTree.fromstring(unquote(svg))
    assert len(drawing.findall("{*}circle")) == 5 and "Shore position (m)" in drawing.itertext()
    pixels = image.imread(io.BytesIO(base64.b64decode(png)))
    assert (
        pixels.shape[:2] == (1440, 2560) and np.mean(pixels[..., 2] > pixels[..., 0] + 0.2) > 2e-4
    )
