"""An estimate for people and for other tools: the HTML page, GraphML and a table of links."""

from __future__ import annotations

import os

from mrn_inference import files
from mrn_inference.errors import require
from mrn_inference.estimate import Estimate
from mrn_inference.report.exports import write_graphml, write_links_csv
from mrn_inference.tracks import Tracks

__all__ = ["write_graphml", "write_links_csv", "write_report"]


def write_report(
    path: str | os.PathLike[str], estimate: Estimate, tracks: Tracks, truth: Estimate | None = None
) -> None:
    """Write one self-contained HTML page.

    Args:
        tracks: the tracks that the estimate came from, cleaned or not.
        truth: the true links and ranges, to be shown beside the estimated ones.
    """
    require("matplotlib", "the report")
    from mrn_inference.report.page import render

    files.write_text(path, render(estimate, tracks, truth))
