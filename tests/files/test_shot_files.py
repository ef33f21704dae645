import io
import itertools
import tracemalloc

import numpy as np
import pytest
import stim
from text_files import AS_SAVED

from blockcolor.files.shot_reading import READERS, Record, read_shots
from blockcolor.files.shot_writing import WRITERS
from blockcolor.files.source import Source


def read(data, shot_format, record, batch_size=64):
    batches = list(read_shots(Source(io.BytesIO(data), "f"), shot_format, record, batch_size))
    assert all(len(batch) == batch_size for batch in batches[:-1])
    return np.concatenate([np.empty((0, record.width), dtype=np.uint8), *batches])


def stim_bytes(tmp_path, bits, shot_format, record):
    stim.write_shot_data_file(
        data=bits,
        path=tmp_path / "shots",
        format=shot_format,
        num_detectors=record.bits,
        num_observables=record.observables,
    )
    return (tmp_path / "shots").read_bytes()


@pytest.mark.parametrize("shot_format", READERS)
def test_formats_agree_with_stim(tmp_path, shot_format):
    random = np.random.default_rng(0)
    widths, densities = [1, 8, 13, 254, 255, 256, 510, 700], [0, 0.003, 0.5, 1]
    for width, density in itertools.product(widths, densities):
        bits = random.random((192 if shot_format == "ptb64" else 150, width)) < density
        record = Record(width - width // 3, width // 3)
        assert np.array_equal(
            read(stim_bytes(tmp_path, bits, shot_format, record), shot_format, record), bits
        )
        written = WRITERS[shot_format](bits.astype(np.uint8))
        assert written == stim_bytes(tmp_path, bits, shot_format, Record(0, width))


@pytest.mark.parametrize("shot_format", READERS)
def test_an_empty_file_has_no_shots(shot_format):
    assert len(read(b"", shot_format, Record(5, 1))) == 0


@pytest.mark.parametrize("save", AS_SAVED.values(), ids=AS_SAVED)
@pytest.mark.parametrize(
    ("shot_format", "text"),
    [
        ("01", "\n0000\n\n1101\n0010\n\n\n"),
        ("dets", "shot\n\nshot D0 D1 L0\nshot D2\n"),
        ("hits", "\n0,1,3\n2\n"),
    ],
)
def test_text_as_people_save_it(save, shot_format, text):
    assert read(save(text), shot_format, Record(3, 1)).tolist() == [
        [0] * 4,
        [1, 1, 0, 1],
        [0, 0, 1, 0],
    ]


@pytest.mark.parametrize(
    ("shot_format", "data", "cause"),
    [
        ("01", b"0000000000\n\n00000", "line 3 has length 5, not 10"),
        ("01", b"00000000000\n000000000\n", "line 1 has length 11, not 10"),
        ("01", b"0000020000\n", "line 1 has the character '2'"),
        ("01", b"\x01\x01\x00\x00", "line 1 is binary data"),
        ("hits", b"1,2\n3,", "line 2 is not a list of numbers"),
        ("hits", b"1,10\n", "line 1 has 10, which is out of range"),
        ("hits", b"\n4,4\n", "line 2 lists a bit twice"),
        ("dets", b"shot D9\n", "line 1 has D9, which is out of range"),
        ("dets", b"shot L1\n", "line 1 has L1, which is out of range"),
        ("dets", b"shot M1\n", 'line 1 is not the word "shot"'),
        ("b8", bytes(201), "ends 1 of 2 bytes into a shot"),
        ("b8", bytes(200) + b"\0\4", "shot 100 is wider"),
        ("b8", b"0000000000\n" * 2, "text in the 01 format"),
        ("b8", "shot D1\n".encode("utf-16"), "text in the dets format"),
        ("r8", b"1,2\n\n3,4,5\n6,7,8\n", "text in the hits format"),
        ("ptb64", bytes(90), "ends 10 of 80 bytes into a group of 64 shots"),
        ("r8", bytes([10] * 70 + [3]), "ends within shot 70"),
        ("r8", bytes([10] * 64 + [3]), "ends within shot 64"),
        ("r8", bytes([10] * 63 + [255]), "shot 63 is of another width"),
        ("r8", bytes([11, 11]), "shot 0 is of another width"),
    ],
)
def test_bad_files(shot_format, data, cause):
    with pytest.raises(
        ValueError, match=f"f as {shot_format} shots of 9 detectors and 1 .*{cause}"
    ):
        read(data, shot_format, Record(9, 1))


@pytest.mark.parametrize(
    ("shot_format", "width", "data"),
    [("r8", 48, b"0" * 8 + b"\n%0"), ("r8", 49, b"1" * 8 + b"\n\t\x1c"), ("b8", 8, b"shot \0")],
)
def test_binary_shots_may_start_like_text(tmp_path, shot_format, width, data):
    bits = read(data, shot_format, Record(width, 0))
    assert stim_bytes(tmp_path, bits.astype(bool), shot_format, Record(width, 0)) == data


def test_binary_shots_that_spell_text_throughout_are_read_with_a_warning():
    with pytest.warns(UserWarning, match="looks like the 01 format"):
        bits = read(b"00000000\n", "b8", Record(8, 0))
    assert np.packbits(bits, bitorder="little").tobytes() == b"00000000\n"


def test_shots_with_no_bits():
    assert len(read(b"\n\n\n", "01", Record(0, 0))) == 3
    with pytest.raises(ValueError, match="cannot say how many"):
        read(b"", "b8", Record(0, 0))


@pytest.mark.parametrize("shot_format", READERS)
def test_memory_does_not_grow_with_the_file(shot_format):
    bits = (np.random.default_rng(0).random((64, 200)) < 0.02).astype(np.uint8)
    peaks = []
    for copies in (40, 160):
        source = Source(io.BytesIO(WRITERS[shot_format](bits) * copies), "f")
        tracemalloc.start()
        assert sum(map(len, read_shots(source, shot_format, Record(0, 200), 64))) == 64 * copies
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
