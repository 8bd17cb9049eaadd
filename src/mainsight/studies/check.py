"""The import alone: what the files hold, and which rows cannot be used."""

from pathlib import Path

from mainsight.data.inventory import Inventory
from mainsight.formats.inventory.reader import import_inventory as run
from mainsight.formats.writers.output import replacing, write_csv

__all__ = ["run", "save", "write"]


def write(inventory: Inventory, folder: Path) -> None:
    write_csv(inventory.import_report, folder / "import_report.csv")


def save(inventory: Inventory, out: Path) -> None:
    with replacing(out) as scratch:
        write(inventory, scratch)
