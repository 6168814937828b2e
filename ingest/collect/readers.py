"""The reader for each protocol."""

from pathlib import Path

from cems.plant.sources import ModbusSource, Source
from ingest.modbus.client import Lines, ModbusReader
from ingest.reader import Reader


class Readers:
    """Opens readers that share their Modbus lines, and the certificate kept in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lines = Lines()

    def __call__(self, source: Source) -> Reader:
        if isinstance(source, ModbusSource):
            return ModbusReader(source, self._lines)
        from ingest.opcua.client import OpcUaReader  # Slow to load, and many plants have no use for it.

        return OpcUaReader(source, self._folder)
