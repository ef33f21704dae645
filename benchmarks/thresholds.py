"""Thresholds of the 6.6.6 code under bit flips, phenomenological noise and SI1000."""

from pathlib import Path

from comparisons import UNLIMITED, measure, memory_task, parser_of

RESULTS = Path(__file__).with_suffix("")
PEERS = ("restriction", "chromobius")
# For each noise: decoders, their shots at each distance, and values of p around their crossing.
SWEEPS = {
    "bitflip": [
        (("blockcolor", *PEERS), dict.fromkeys((7, 11, 15), 40_000), [0.08, 0.09, 0.1, 0.11, 0.12])
    ],
    "phenom": [
        (("blockcolor",), {5: 4000, 7: 2500, 9: 2000}, [0.044, 0.05, 0.056, 0.062]),
        (PEERS, dict.fromkeys((5, 7, 9, 11), 5000), [0.026, 0.03, 0.034, 0.038, 0.042]),
    ],
    "si1000": [
        (("blockcolor",), {5: 8000, 7: 3000, 9: 2000}, [0.0028, 0.0034, 0.004, 0.0046]),
        (PEERS, dict.fromkeys((5, 7, 9, 11), 8000), [0.0016, 0.0019, 0.0022, 0.0025, 0.0028]),
    ],
}

if __name__ == "__main__":
    parser = parser_of(__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(SWEEPS), default=list(SWEEPS))
    options = parser.parse_args()
    for noise in options.parts:
        tasks = [
            memory_task(decoder, options.scale * shots, noise=noise, distance=distance, p=p)
            for decoders, shots_at, error_rates in SWEEPS[noise]
            for decoder in decoders
            for distance, shots in shots_at.items()
            for p in error_rates
        ]
        measure(tasks, RESULTS / noise, "threshold", options, max_errors=UNLIMITED)
