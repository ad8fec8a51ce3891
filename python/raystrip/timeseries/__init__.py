"""Many dates of the same ground: which lake is which, and how each has changed."""

# A series follows water, by the default method.
SERIES_OPTIONS = (
    *("seed", "seed_pixel", "seeds", "band", "polarisation", "units", "looks", "roi", "roi_pixel"),
    *("exclude", "dem", "known_water", "water_classes", "min_confidence", "min_area"),
    *("target_samples", "background_samples", "threshold"),
    *("distance", "renyi_order", "significance", "overwrite", "threads"),
)
SPACING = 50.0  # metres between the transects of a baseline, unless it is given
