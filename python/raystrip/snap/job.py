"""One run on a product: checked when it is made, and carried out then or later."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.source import Band, Source
from raystrip.change import run_with_change
from raystrip.change.dates import opened_dates
from raystrip.errors import InputError
from raystrip.reading.dates import without_dates
from raystrip.reading.places.from_options import check_places, is_date, named_files, place
from raystrip.results.delineation import MASK_NODATA, Delineation
from raystrip.results.masking import change_rows, confidence_rows, mask_rows
from raystrip.snap.parameters import Settings
from raystrip.snap.product_source import ProductBand, ProductSource
from raystrip.snap.vectors import read_seeds
from raystrip.writing import outputs

_SEARCH_SHARE = 0.9  # of the progress bar; the rest is for the mask


class Job:
    def __init__(self, product: Any, earlier: Any, settings: Settings) -> None:
        options = settings.options
        if earlier is not None and options.before:
            raise InputError("a second source and --before are both given; keep one of them")
        if earlier is not None and not options.can_compare_dates:
            raise InputError(
                "a second source is compared for water by the default method; "
                "drop it, or --target and --method"
            )
        self.with_change = earlier is not None or options.asks_for_change
        self._with_confidence = settings.confidence_band
        self.sources = [ProductSource(own) for own in (product, earlier) if own is not None]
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
        return [of_first, *map(self._bands_read, self.sources[1:])]

    def run(self, progress: Callable[[float], None]) -> tuple[Delineation, list[NDArray[Any]]]:
        """The result, its whole mask and, where they are asked for, its confidence and change.

        `progress` takes the share done, and may raise.
        """
        with opened_dates(self.sources[0], self._options) as (later, earlier):
            result = self._search(
                later, earlier, lambda done, total: progress(_SEARCH_SHARE * done / max(total, 1))
            )
            return result, self._images(result, progress)

    def _images(self, result: Delineation, progress: Callable[[float], None]) -> list[NDArray[Any]]:
        """Also writes the files that are asked for."""
        shape = self._later.shape
        mask, top = np.empty(shape, np.uint8), 0
        confidence = np.empty(shape, np.float32) if self._with_confidence else None
        change = np.empty(shape, np.int8) if self.with_change else None
        confidences = confidence_rows(result)
        changes = change_rows(result) if self.with_change else iter(())
        for rows in mask_rows(result):
            block = slice(top, top + len(rows))
            mask[block] = rows
            if confidence is not None:
                confidence[block] = np.where(rows == MASK_NODATA, np.nan, next(confidences))
            if change is not None:
                change[block] = next(changes)
            top = block.stop
            progress(1 - (1 - _SEARCH_SHARE) * (1 - top / len(mask)))
        with outputs.together(overwrite=self._options.overwrite) as stage:
            if self._geojson is not None:
                outputs.write_staged(result, self._geojson, stage)
            outputs.write_probability(result, self._probability, stage)
        return [image for image in (mask, confidence, change) if image is not None]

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
