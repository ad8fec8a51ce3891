"""One run on a product: checked when it is made, and carried out then or later."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from raystrip.backscatter import bands
from raystrip.backscatter.source import Band, Source
from raystrip.change import run_with_change
from raystrip.change.dates import opened_dates
from raystrip.errors import InputError
from raystrip.reading.dates import without_dates
from raystrip.reading.places.from_options import check_places, is_date, named_files, place
from raystrip.reading.places.known_water import own_water
from raystrip.results.delineation import Delineation
from raystrip.results.masking import change_rows, class_rows, mask_rows
from raystrip.snap import images
from raystrip.snap.images import Image
from raystrip.snap.parameters import Settings
from raystrip.snap.product_source import ProductBand, ProductSource
from raystrip.snap.vectors import read_seeds, with_containers
from raystrip.writing import outputs

_SEARCH_SHARE = 0.9  # of the progress bar; the rest is for the bands
_ROWS: dict[str, Callable[[Delineation], Iterable[Image]]] = {
    images.MASK.name: mask_rows,
    images.CHANGE.name: change_rows,
    images.FLOOD_CLASSES.name: class_rows,
}


class Job:
    def __init__(self, product: Any, earlier: Any, settings: Settings) -> None:
        options = with_containers(settings.options, settings.zones, product)
        if earlier is not None and options.before:
            raise InputError("a second source and --before are both given; keep one of them")
        if earlier is not None and not options.can_compare_dates:
            raise InputError(
                "a second source is compared for water by the default method; "
                "drop it, or --target and --method"
            )
        if (
            settings.probability_band
            and "--probability" in replace(options, probability="-").unused()
        ):
            raise InputError("--probability-band is for water and oil by --method rays; drop it")
        with_change = earlier is not None or options.asks_for_change
        wanted = (
            (images.MASK, True),
            (images.CONFIDENCE, settings.confidence_band),
            (images.CHANGE, with_change),
            (images.FLOOD_CLASSES, with_change),
            (images.PROBABILITY, settings.probability_band),
            (images.AGREEMENT, settings.agreement_band),
        )
        self.bands = [band for band, is_wanted in wanted if is_wanted]
        self.sources = [ProductSource(own) for own in (product, earlier) if own is not None]
        self._map = self.sources[0].withhold_map() if settings.agreement_band else None
        with opened_dates(self.sources[0], options) as (self._later, others):
            self._dates = [self._later]  # those that the first product holds
            if others and is_date(str(options.before)):
                self._dates += others
                # SNAP takes only a product's own names, and a date's bands have shorter ones.
                options = replace(options, band=tuple(map(without_dates, options.band)))
        self._options = options
        nodes = dict.fromkeys(["pins" if settings.use_pins else None, settings.seed_vector])
        self._seeds = tuple(seed for node in nodes if node for seed in read_seeds(product, node))
        # Known water is judged by the product's pixels, which may not be computed yet.
        early = replace(options, known_water=None)
        check_places(options)
        self._placement = place(self._later, early)
        self._geojson = Path(settings.geojson_file).expanduser() if settings.geojson_file else None
        if self._geojson and self._geojson.suffix.lower() not in (".geojson", ".json"):
            raise InputError(f"--geojson-file {self._geojson} must end in .geojson or .json")
        self._probability = outputs.probability_path(options)
        files = [*filter(None, [self._geojson]), *self._probability]
        outputs.check(files, named_files(options), options.overwrite)

    def bands_read(self) -> list[list[str]]:
        """For each product, the names of the bands that the run may read, as far as names tell."""
        of_first = [name for date in self._dates for name in self._bands_read(date)]
        if self._map is not None:
            of_first.append(self.sources[0].bands[self._map].name_in_product)
        return [of_first, *map(self._bands_read, self.sources[1:])]

    def run(self, progress: Callable[[float], None]) -> tuple[Delineation, list[Image]]:
        """The result, and the pixels of `bands`. Also writes the files that are asked for.

        `progress` takes the share done, and may raise.
        """
        share = _SEARCH_SHARE - 0.3 * (images.PROBABILITY in self.bands)
        with opened_dates(self.sources[0], self._options) as (later, earlier):
            result = self._search(
                later, earlier, lambda done, total: progress(share * done / max(total, 1))
            )
            made: list[Image] = []

            def step(part: float) -> None:
                progress(share + (1 - share) * (len(made) + part) / len(self.bands))

            for band in self.bands:
                if band is images.AGREEMENT:
                    result, image = self._compared(result, made[0])
                elif band is images.PROBABILITY:
                    image = images.probability(result, step)
                else:
                    rows = (
                        _ROWS[band.name](result)
                        if band.name in _ROWS
                        else images.confidence(result, made[0])
                    )
                    image = images.stacked(rows, np.empty(later.shape, band.dtype), step)
                made.append(image)
            with outputs.together(overwrite=self._options.overwrite) as stage:
                if self._geojson is not None:
                    outputs.write_staged(result, self._geojson, stage)
                outputs.write_probability(result, self._probability, stage)
        return result, made

    def _compared(self, result: Delineation, mask: Image) -> tuple[Delineation, Image]:
        assert self._map is not None
        shares = own_water(self.sources[0], self._map).shares
        image, areas = images.agreement(mask, shares, result.georeference)
        said = ", ".join(f"{name} {area:,.4f} km2" for name, area in areas.items())
        figures = {f"{name.replace(' ', '_')}_km2": round(area, 6) for name, area in areas.items()}
        provenance = result.provenance | {"agreement": figures}
        return replace(result, provenance=provenance, message=f"{result.message}; {said}"), image

    def _search(
        self, later: Source, earlier: list[Source], progress: Callable[[int, int], None]
    ) -> Delineation:
        options, second = self._options, self.sources[1:]
        placement = place(self._later, options) if options.known_water else self._placement
        placement = replace(placement, seeds=placement.seeds + self._seeds)
        if not second:
            return run_with_change(later, options, placement, progress, earlier)
        try:
            return run_with_change(later, options, placement, progress, second)
        except InputError as error:
            raise InputError(str(error).replace("--before", "the earlier scene")) from None

    def _bands_read(self, scene: Source) -> list[str]:
        described = cast(Sequence[ProductBand], scene.bands)
        chosen = _found(described, self._options.band)
        if not chosen or len(chosen) < len(self._options.band):
            ranked = bands.candidates(described)
            chosen = bands.by_polarisation(described, ranked) or ranked[:2]
        chosen += [q for n in chosen if (q := bands.quadrature(described, n)) is not None]
        own = bands.ELEVATION, bands.LAYOVER_SHADOW, bands.WATER_FRACTION, *bands.INCIDENCE
        chosen += [n for n, band in enumerate(described) if bands.is_named(band, *own)]
        chosen += _found(described, [self._options.known_water])
        return [name for n in chosen if (name := described[n].name_in_product)]


def _found(described: Sequence[Band], names: Iterable[str | None]) -> list[int]:
    """The bands of these names, where there are any."""
    indices = []
    for name in filter(None, names):
        with contextlib.suppress(InputError):
            indices.append(bands.find(described, name))
    return indices
