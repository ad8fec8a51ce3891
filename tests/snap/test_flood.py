"""Two dates, against the stand-in."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from inputs import write
from raystrip import InputError
from raystrip.snap.job import Job
from raystrip.snap.operator import Contours
from raystrip.snap.parameters import read_settings
from snap import standin
from snap.standin import Band, Context, bean, monitor

pytestmark = pytest.mark.usefixtures("jpy")

SHAPE = (96, 160)
ROW, COLUMN = np.indices(SHAPE) + 0.5
USUAL, RISEN = (np.hypot(COLUMN - 80, ROW - 48) < radius for radius in (16, 30))
FLOOD = RISEN & ~USUAL


def image(water):
    speckle = np.random.default_rng(water.sum()).gamma(4, 1 / 4, water.shape)
    return (np.where(water, 0.005, 0.15) * speckle).astype(np.float32)


def product(name="scene", day=None, east=0, **waters):
    made = standin.Product(name, "GRD", *next(iter(waters.values())).shape[::-1])
    made.SceneGeoCoding, made.StartTime = standin.map_coding(), day and bean(MJD=day)
    made.FileLocation = Path(name)
    made.SceneGeoCoding.transform = np.add(standin.UTM, (0, 0, east, 0, 0, 0)).tolist()
    for band, water in waters.items():
        made.bands.add(Band(band, image(water)))
    return made


@pytest.fixture
def wet():
    return product("wet", 20.0, Sigma0_VV=RISEN)


@pytest.fixture
def dry():
    return product("dry", 8.0, Sigma0_VV=USUAL)


@pytest.fixture
def stack():
    dated = {"slv1_01Sep2017": RISEN, "mst_20Sep2017": RISEN, "slv2_13Sep2017": USUAL}
    return product(**{f"Sigma0_VV_{date}": water for date, water in dated.items()})


def initialize(sources, **parameters):
    return Context(Contours(), sources, **parameters).run("initialize")


def assert_change(band, sign=1):
    assert np.mean(band == sign * FLOOD) > 0.99


def change(context):
    return context.target.bands["change_mask"].image


@pytest.mark.parametrize("in_desktop", [False, True])
def test_the_change_is_a_band_and_a_node(wet, dry, in_desktop):
    standin.state.on_event_thread = in_desktop
    context = initialize({"sourceBefore": dry, "source": wet}, confidenceBand=True)
    target = context.run("doExecute", monitor()).target
    assert list(target.bands) == ["water_mask", "water_confidence", "change_mask", "flood_classes"]
    assert_change(
        context.tile(0, 0, *SHAPE[::-1], "change_mask") if in_desktop else change(context)
    )
    (ring,) = target.VectorDataGroup["water_change"].shown
    assert ring["kind"] == "gained"
    assert f"fill:{target.bands['change_mask'].ImageInfo[1]}" in ring["style_css"]
    assert ring["area_m2"] == pytest.approx(100 * FLOOD.sum(), rel=0.05)
    assert ring["geometry"].contains(shapely.Point(501_030, 4_999_520))
    assert "Against dry: gained" in target.MetadataRoot["RayStrip"]["message"]


def test_what_the_earlier_grid_misses_is_no_data(wet):
    part = product(east=400, Gamma0_VV=USUAL[:, 40:])
    context = initialize({"source": wet, "sourceBefore": part}, band=["Sigma0_VV"])
    is_unseen = change(context) == context.target.bands["change_mask"].NoDataValue
    np.testing.assert_array_equal(is_unseen, COLUMN < 40)
    assert_change(np.where(is_unseen, 0, change(context)))


def test_unnamed_sources_go_by_date_or_else_by_order_but_a_name_is_obeyed(wet, dry):
    unnamed = {"sourceProduct": dry, "sourceProduct.1": wet}
    assert_change(change(initialize(unnamed)))
    assert_change(change(initialize({"source": dry, "sourceBefore": wet})), -1)
    wet.StartTime = None
    assert_change(change(initialize(unnamed)), -1)


@pytest.mark.parametrize("band", [None, ["Sigma0_VV_mst_20Sep2017"]])
def test_a_date_of_a_stack(stack, band):
    assert_change(change(initialize(stack, before=Path("2017-09-13"), band=band)))
    assert not change(initialize(stack, before=Path("first"), band=band)).any()


def test_a_file_as_the_earlier_scene(wet, tmp_path):
    assert_change(change(initialize(wet, before=write(tmp_path / "dry.tif", image(USUAL)))))


def test_known_water_gives_a_change_only_where_the_core_compares(wet):
    wet.bands.add(Band("lakes", USUAL.astype(np.uint8), ""))
    assert_change(change(initialize(wet, knownWater="lakes")))
    assert list(initialize(wet, knownWater="lakes", target="oil").target.bands) == ["water_mask"]


def test_only_the_bands_of_the_two_dates_are_spooled(stack, wet):
    settings = read_settings({"before": "2017-09-13"}.get)
    (names,) = Job(stack, None, settings).bands_read()
    assert names == ["Sigma0_VV_mst_20Sep2017", "Sigma0_VV_slv2_13Sep2017"]
    other = product(Gamma0_VV=USUAL, Gamma0_VH=USUAL, coherence=USUAL)
    settings = read_settings({"band": ["Sigma0_VV"]}.get)
    assert Job(wet, other, settings).bands_read() == [["Sigma0_VV"], ["Gamma0_VV", "Gamma0_VH"]]


def test_a_band_of_the_source_keeps_the_name_change_mask(wet, dry):
    wet.bands.add(Band("change_mask", USUAL.astype(np.uint8), ""))
    target = initialize({"source": wet, "sourceBefore": dry}, copySourceBands=True).target
    assert_change(target.bands["change_mask_2"].image)
    assert "water_change_2" in target.VectorDataGroup


@pytest.mark.parametrize(
    ("sources", "parameters", "said"),
    [
        ({"sourceBefore": "dry"}, {}, "no source product"),
        ({"source": "wet", "sourceBefore": "wet"}, {}, "the source itself"),
        ({"a": "wet", "b": "read again"}, {}, "the source itself"),
        ({"a": "wet", "b": "dry", "c": "far"}, {}, "3 source products"),
        ({"a": "wet", "b": "dry"}, {"before": "first"}, "second source and -Pbefore"),
        ({"a": "wet", "b": "dry"}, {"target": "oil"}, "drop it, or -Ptarget"),
        ({"a": "wet", "b": "far"}, {}, "the earlier scene far shows none of the ground"),
        ({"a": "wet"}, {"before": "first"}, "no stack of several dates"),
        ({"a": "wet"}, {"before": "absent.tif"}, "absent.tif"),
    ],
)
def test_a_mistake_is_one_line(wet, dry, sources, parameters, said):
    products = {"wet": wet, "dry": dry, "far": product("far", east=9000, Sigma0_VV=USUAL)}
    products["read again"] = product("wet", Sigma0_VV=RISEN)
    context = Context(Contours(), {k: products[v] for k, v in sources.items()}, **parameters)
    with pytest.raises(InputError, match=said):
        context.run("initialize")
    assert [level for level, _ in context.log] == ["severe"]
