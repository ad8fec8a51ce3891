"""How SNAP Desktop presents the parameters: on which tab, in what order, under what label."""

from raystrip.options import Declaration

TABS = {
    "Basics": {
        "target": "What to outline",
        "band": "Bands (none: automatic)",
        "min_area": "Smallest body (pixels, m2, ha, km2)",
        "min_confidence": "Least confidence (0 to 1)",
        "threshold": "Threshold in dB (none: fitted)",
        "before": "Compare with (a stack's date, first, or a file)",
        "use_pins": "Outline only the bodies that hold a pin",
        "copy_source_bands": "Keep the source's bands",
        "probability_band": "Add a probability band",
    },
    "Samples and zones": {
        "target_samples": "Samples of the target",
        "background_samples": "Samples of the background",
        "zones": "Zones (such as districts)",
    },
    "Places": {
        "roi": "Region in degrees (west,south,east,north)",
        "roi_pixel": "Region in pixels (left,top,right,bottom)",
        "seed": "Seeds in degrees (lon,lat; lon,lat)",
        "seed_pixel": "Seeds in pixels (column,row; column,row)",
        "seed_vector": "Seeds from the vector node",
        "seeds": "Seeds from files",
    },
    "Maps and outputs": {
        "dem": "Elevation model",
        "known_water": "Known water (file or band)",
        "water_classes": "Values that mean water in it (80; 1,2,3)",
        "exclude": "Areas to leave out",
        "geojson_file": "Also write GeoJSON to",
        "layer": "Layer in the GeoJSON file",
        "probability": "Also write the probability to (GeoTIFF)",
        "overwrite": "Replace these files even if they were edited",
        "confidence_band": "Add a confidence band",
        "agreement_band": "Compare with land_water_fraction",
    },
    "Method": {
        "method": "Method",
        "rays": "Rays around a seed (paper, jsd)",
        "jsd_variant": "Jensen-Shannon variant (jsd)",
        "iterations": "Iterations (levelset, voronoi)",
        "random_state": "Start of the random numbers (voronoi)",
        "keep_outliers": "Keep stray edge points (paper, jsd)",
    },
    "Advanced": {
        "polarisation": "Polarisations of bands that name none (VV,VH)",
        "units": "Units of the bands",
        "looks": "Number of looks",
        "distance": "Distance of the strip test",
        "renyi_order": "Order of the Renyi distance",
        "significance": "Level of the strip test",
        "threads": "Threads",
    },
}
_LABELS = {name: label for labels in TABS.values() for name, label in labels.items()}


def label(declared: Declaration) -> str:
    return _LABELS.get(declared.name, declared.name.replace("_", " ").capitalize())


def tab(declared: Declaration) -> str:
    """An option that is not listed goes to the end of the last tab."""
    return next((title for title in TABS if declared.name in TABS[title]), list(TABS)[-1])


def position(declared: Declaration) -> int:
    return [*_LABELS, declared.name].index(declared.name)
