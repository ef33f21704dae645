"""Circuits and decoder names as sinter's tasks, with the strong ids that sinter would give them."""

from typing import Any

import sinter
import stim

from blockcolor.files.tables import printable
from blockcolor.studies.rare.judge import sinters_model


def metadata_of(path: str) -> dict[str, Any]:
    """As `--metadata_func auto` reads a file's name, or else sinter's default."""
    try:
        return dict(sinter.comma_separated_key_values(path))
    except ValueError:
        return {"path": path}


def tasks_for(circuit: stim.Circuit, metadata: Any, decoders: list[str]) -> list[sinter.Task]:
    # Stim rounds probabilities when it sends a circuit to a worker, where sinter makes the model.
    circuit = stim.Circuit(str(circuit))
    dem = sinters_model(circuit)  # The strong id hashes it.
    return [
        sinter.Task(circuit=circuit, detector_error_model=dem, decoder=name, json_metadata=metadata)
        for name in decoders
    ]


def label_of(metadata: dict[str, Any]) -> str:
    """One line that can be printed and drawn, whatever a file's name holds."""
    pairs = ",".join(f"{key}={value}" for key, value in metadata.items())
    label = str(metadata["path"]) if list(metadata) == ["path"] else pairs
    return printable(label)
