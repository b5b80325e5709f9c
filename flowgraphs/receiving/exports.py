"""Events as JSON lines, CSV or GeoJSON."""

import json
from collections.abc import Sequence
from pathlib import Path

from ...sdr.output_files import write_text
from ...sdr.tables import write_csv
from ..common.errors import SettingError
from ..common.events import Event


def _geojson(rows: list[dict[str, object]]) -> str:
    features = [
        {
            "type": "Feature",
            "geometry": None
            if row.get("latitude") is None
            else {"type": "Point", "coordinates": [row["longitude"], row["latitude"]]},
            "properties": row,
        }
        for row in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def export_events(events: Sequence[Event], path: Path, overwrite: bool = False) -> None:
    """The extension picks the form."""
    rows, suffix = [event.as_dict() for event in events], path.suffix.lower()
    if suffix in (".json", ".jsonl"):
        write_text(path, "".join(f"{json.dumps(row)}\n" for row in rows), overwrite)
    elif suffix == ".geojson":
        write_text(path, _geojson(rows), overwrite)
    elif suffix == ".csv":
        write_csv(path, rows, overwrite)
    else:
        raise SettingError(f"end the name in .json, .csv or .geojson, unlike {path.name}")
