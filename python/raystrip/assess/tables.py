"""A comparison's figures, worded and rounded for people."""

import math
from typing import Any

Row = dict[str, Any]  # one pair of results, as in JSON and CSV

# Title, then each column's key, heading and format.
_LAYOUT = {
    "Overlap": (
        ("iou", "IoU", ".3f"),
        ("kappa", "Kappa", ".3f"),
        ("overall_accuracy", "Overall", ".1%"),
        ("producers_accuracy", "Producer's", ".1%"),
        ("users_accuracy", "User's", ".1%"),
        ("rfe", "RFE", ".3f"),
    ),
    "Outline, in pixels": (
        ("hausdorff_px", "Hausdorff", ".1f"),
        ("hausdorff_directed_px", "Directed", ".1f"),
        *((f"within_{reach}_px", f"<={reach}", ".0%") for reach in range(5)),
    ),
    "Error matrix, in pixels": (
        ("true_positive", "Both", ","),
        ("false_positive", "Extra", ","),
        ("false_negative", "Missed", ","),
        ("true_negative", "Neither", ","),
    ),
    "Area and backscatter distributions": (
        ("result_km2", "km2", ",.4f"),
        ("against_km2", "Against km2", ",.4f"),
        ("sd", "SD", ".3g"),
        ("dos", "DoS", ".3g"),
        ("crf", "CRF", ".3f"),
    ),
}
_MARGIN = "+/- at 95 %"
_LAYOUT_OF_POINTS = {
    "Error matrix, in points": _LAYOUT["Error matrix, in pixels"],
    "Accuracy, weighted by the mapped areas": (
        ("overall_accuracy", "Overall", ".1%"),
        ("overall_accuracy_margin", _MARGIN, ".1%"),
        ("producers_accuracy", "Producer's", ".1%"),
        ("producers_accuracy_margin", _MARGIN, ".1%"),
        ("users_accuracy", "User's", ".1%"),
        ("users_accuracy_margin", _MARGIN, ".1%"),
    ),
    "Area": (
        ("result_km2", "Mapped km2", ",.4f"),
        ("estimated_km2", "Estimated km2", ",.4f"),
        ("estimated_km2_margin", _MARGIN, ",.4f"),
        ("estimated_share", "Estimated share", ".2%"),
        ("estimated_share_margin", _MARGIN, ".2%"),
    ),
}


def tables(rows: list[Row]) -> list[tuple[str, list[str], list[list[str]]]]:
    """Title, headings and cells of each table. Columns with no figure at all are dropped."""
    found = []
    for title, layout in (_LAYOUT_OF_POINTS if "points" in rows[0] else _LAYOUT).items():
        columns = [column for column in layout if not all(math.isnan(r[column[0]]) for r in rows)]
        if columns:
            cells = [
                [row["result"], row["against"]]
                + [
                    "-" if math.isnan(row[key]) else format(row[key], form)
                    for key, _, form in columns
                ]
                for row in rows
            ]
            found.append((title, ["Result", "Against", *(name for _, name, _ in columns)], cells))
    return found


def as_text(rows: list[Row]) -> str:
    lines = []
    for title, headings, cells in tables(rows):
        widths = [max(map(len, column)) for column in zip(headings, *cells, strict=True)]
        lines += ["", title]
        for row in (headings, *cells):
            padded = (
                cell.ljust(width) if column < 2 else cell.rjust(width)
                for column, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            lines.append("  " + "  ".join(padded))
    return "\n".join(lines)
