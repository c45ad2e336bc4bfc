"""Reads a fleet table."""

from pathlib import Path

from dispatcher.core.specs import VehicleSpec
from dispatcher.files.tables import DETECT, TableOptions, read_rows
from dispatcher.layout.model import Layout


def read_fleet(path: Path, layout: Layout | None, options: TableOptions = DETECT) -> list[VehicleSpec]:
    def number(text: str | None) -> float | None:
        return float(text) if text else None

    return [
        VehicleSpec(
            r["id"],
            r.get("node") or None,
            number(r.get("capacity_kg")),
            number(r.get("speed_mps")),
            number(r.get("loaded_speed_mps")),
            tuple(r["capabilities"].split("|")) if r.get("capabilities") else None,
        )
        for r in read_rows(path)
    ]
