"""What the scripts that call `blockcolor.compare` share: its tasks, and the files to keep."""

import argparse
import shutil
import tempfile
from pathlib import Path

import sinter

import blockcolor
from blockcolor.codes.memory import circuit_name, memory_circuit

UNLIMITED = 10**12
KEPT_QUANTITIES = ("quantity", "threshold", "lambda", "target_distance", "target_qubits")


def parser_of(doc):
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1, help="multiplies the shots")
    parser.add_argument("--max_seconds", type=float, help="for each circuit and decoder")
    parser.add_argument("--resume", action="store_true", help="add to the counts that are stored")
    return parser


def memory_task(decoder, shots, **settings):
    """The task that `blockcolor compare` makes of the same settings."""
    return sinter.Task(
        circuit=memory_circuit(**settings),
        decoder=decoder,
        json_metadata=sinter.comma_separated_key_values(circuit_name(**settings)),
        collection_options=sinter.CollectionOptions(max_shots=round(shots)),
    )


def measure(tasks, stem: Path, plot, options, **settings):
    """Prints the tables. Keeps sinter's counts, the figures and one plot, all named `stem`."""
    counts = stem.with_suffix(".csv")
    stem.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as out:
        if options.resume and counts.exists():
            shutil.copy(counts, Path(out, "stats.csv"))
        limits = {"max_shots": UNLIMITED, "max_seconds": options.max_seconds}
        found = blockcolor.compare(tasks, out=out, **limits, **settings)
        if found.gaps:
            figures = Path(out, "gaps.csv").read_text()
        else:
            rows = Path(out, "summary.csv").read_text().splitlines(keepends=True)
            figures = "".join(row for row in rows if row.startswith(KEPT_QUANTITIES))
    counts.write_text("".join(f"{row}\n" for row in (sinter.CSV_HEADER, *found.stats)))
    stem.with_name(f"{stem.name}_figures.csv").write_text(figures)
    print(found)
    found.draw(plot).savefig(stem.with_suffix(".png"), dpi=120)
