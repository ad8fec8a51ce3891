"""The public maps of water, as they are downloaded."""

import numpy as np
import pytest
import rasterio

import raystrip
from flooded import (
    COLUMN,
    FIELDS,
    HIGH,
    LAKE,
    PARCELS,
    RISEN,
    ROW,
    USUAL,
    bands,
    in_pixels,
    overlap,
    save,
)
from inputs import write

FLOOD = HIGH & ~USUAL
COVER = np.select([PARCELS[:256, :256] > own for own in (1, 0, -1)], [10, 40, 50], 90)


def against(name, values, band=(), nodata=None, **options):
    known = write(
        name, values if values.dtype.kind == "f" else np.uint8(values), band, nodata=nodata
    )
    return raystrip.delineate(
        save("now.tif", bands(1, HIGH, land=FIELDS)), known_water=known, **options
    )


@pytest.mark.parametrize(
    ("name", "values", "band", "said"),
    [
        ("seasonality_10E_50Nv1_4_2021.tif", 12 * USUAL + 2 * FLOOD, (), "JRC seasonality"),
        ("transitions_10E_50N.tif", 2 * USUAL + 10 * FLOOD, (), "JRC transitions"),
        ("yearlyClassification2021-0000080000.tif", 1 + 2 * USUAL + FLOOD, (), "JRC yearly"),
        ("2021_05-0000080000-0000760000.tif", 1 + USUAL, (), "JRC monthly"),
        ("export.tif", 1 + USUAL, ("water",), "JRC monthly"),
        (
            "ESA_WorldCover_10m_2021_v200_N45E015_Map.tif",
            np.where(USUAL, 80, COVER),
            (),
            "WorldCover",
        ),
        ("clipped.tif", np.where(USUAL, 80, COVER), (), "WorldCover"),
        ("Copernicus_DSM_COG_10_N45_00_E015_00_WBM.tif", USUAL * (2 + (ROW > 128)), (), "WBM"),
        ("OPERA_L3_DSWx-S1_T33TVK_B01_WTR.tif", USUAL + 3 * FLOOD + 250 * (ROW < 9), (), "DSWx"),
        ("INT80_water_mask.tif", ~USUAL, (), "inverted"),
        ("mask.tif", 255 * ~USUAL, (), "inverted"),
        ("occurrence.tif", np.where(USUAL, np.float32(95), np.nan), (), "no land"),
    ],
)
def test_it_is_read_and_says_how(name, values, band, said):
    result = against(name, values, band)
    assert said in result.guesses["known_water"]
    assert result.change["kind"].tolist() == ["gained"]
    assert overlap(in_pixels(result, "gained"), RISEN - LAKE) > 0.95


@pytest.mark.parametrize(
    ("name", "values", "classes"),
    [
        ("water.tif", np.where(USUAL, 1 + (ROW > 128), 7), "1,2"),
        ("dynamic_world.tif", COVER // 15 * ~USUAL + (COVER == 10) * ~USUAL, 0),
        ("nlcd.tif", np.where(USUAL, 11 + (ROW > 128), COVER + 3), "11 - 12"),
    ],
)
def test_classes_of_no_known_map_are_refused_until_they_are_named(name, values, classes):
    with pytest.raises(raystrip.InputError, match="--water-classes"):
        against(name, values)
    result = against(name, values, water_classes=classes)
    assert "(given)" in result.guesses["known_water"]
    assert overlap(in_pixels(result, "gained"), RISEN - LAKE) > 0.95


def test_a_sea_that_wind_makes_brighter_than_a_desert_does_not_invert_the_mask():
    sea, sand = COLUMN < 128, -18 + PARCELS[:256, :256]
    known = write("sea.tif", np.uint8(sea))
    result = raystrip.delineate(save("now.tif", bands(0, sea, (-9,), (sand,))), known_water=known)
    assert "inverted" not in (said := result.guesses["known_water"]) and "9 dB brighter" in said


def test_the_cells_of_a_coarse_map_are_no_flood():
    pond = np.hypot(ROW - 30, COLUMN - 220) < 7  # smaller than a cell
    cells = np.uint8(USUAL.reshape(16, 16, 16, 16).mean((1, 3)) > 0.5)
    known = write("coarse.tif", cells, transform=rasterio.Affine(160, 0, 5e5, 0, -160, 5e6))
    usual = raystrip.delineate(save("usual.tif", bands(0, USUAL | pond)), known_water=known)
    assert len(usual.change["kind"]) == 0
    assert usual.hints["area_px"].sum() > pond.sum() / 3
    risen = raystrip.delineate(save("risen.tif", bands(1, HIGH)), known_water=known).change
    assert risen["area_low_px"].sum() < (RISEN - LAKE).area < risen["area_high_px"].sum()
