"""Streams a device's shots: detection events, or raw measurements and their sweep bits."""

import itertools
import os
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import stim

from blockcolor.arrays import Bits
from blockcolor.files.shot_reading import Record, format_by_name, read_shots
from blockcolor.files.source import Source, opened

# A batch trades the cost of a call against memory and the progress bar.
MAX_BATCH_SHOTS = 2048
MAX_BATCH_BITS = 2**23


class ShotFile(NamedTuple):
    """No path means standard input. A format that was not stated yields to the file's name."""

    path: str | None
    shot_format: str
    is_stated: bool = True

    @property
    def name(self) -> str:
        return "standard input" if self.path is None else os.fspath(self.path)

    def format_of(self, source: Source) -> str:
        return self.shot_format if self.is_stated else format_by_name(source) or self.shot_format

    def batches(
        self,
        record: Record,
        size: int,
        on_open: Callable[[Source], object] = id,
        *,
        has_observables: bool = True,
    ) -> Iterator[Bits]:
        with opened(self.path) as source:
            on_open(source)
            shot_format = self.format_of(source)
            # The dets format labels its observables, and `stim detect` writes them there unasked.
            if not has_observables and shot_format != "dets":
                record = record._replace(observables=0)
            yield from read_shots(source, shot_format, record, size, is_stated=self.is_stated)


def batch_size_for(bits_per_shot: int) -> int:
    fitting = MAX_BATCH_BITS // max(bits_per_shot, 1)
    return min(max(fitting // 64 * 64, 64), MAX_BATCH_SHOTS)


def side_by_side(*streams: tuple[str, Iterator[Bits]]) -> Iterator[tuple[Bits, ...]]:
    """Batches of the same shots from each named stream. One that ends early is an error."""
    names, iterators = zip(*streams, strict=True)
    done, none = 0, np.empty((0, 0), dtype=np.uint8)
    for batches in itertools.zip_longest(*iterators, fillvalue=none):
        sizes = list(map(len, batches))
        done += min(sizes)
        if min(sizes) != max(sizes):
            short, long = names[np.argmin(sizes)], names[np.argmax(sizes)]
            raise ValueError(f"{short} ends after {done} shots, but {long} goes on.")
        yield batches


def lost_record(circuit: stim.Circuit) -> Record:
    """What a file of lost flags holds for each shot: a bit for each measurement."""
    return Record(circuit.num_measurements, noun="lost flag")


def converted(
    circuit: stim.Circuit,
    measurements: ShotFile,
    sweep: ShotFile | None,
    size: int,
    on_open: Callable[[Source], object] = id,
) -> Iterator[tuple[Bits, Bits]]:
    """The detection events and the true observable flips, from raw measurements."""
    if circuit.num_sweep_bits and sweep is None:
        raise ValueError(
            f"The circuit has {circuit.num_sweep_bits} sweep bits, so {measurements.name} cannot "
            "be turned into detection events without the file that gives them for each shot."
        )
    record = Record(circuit.num_measurements, noun="measurement")
    streams = [(measurements.name, measurements.batches(record, size, on_open))]
    if sweep is not None:
        record = Record(circuit.num_sweep_bits, noun="sweep bit")
        streams.append((sweep.name, sweep.batches(record, size)))
    converter = circuit.compile_m2d_converter()
    for results, *bits in side_by_side(*streams):
        events, flips = converter.convert(
            measurements=results.astype(bool),
            sweep_bits=bits[0].astype(bool) if bits else None,
            separate_observables=True,
        )
        yield events.view(np.uint8), flips.view(np.uint8)
