"""The qubits that the 6.6.6 code and the surface code need, under the same noise and gates."""

from pathlib import Path

from comparisons import measure, memory_task, parser_of

RESULTS = Path(__file__).with_suffix("") / "footprint"

if __name__ == "__main__":
    options = parser_of(__doc__).parse_args()
    shots = options.scale * 400_000
    tasks = [
        memory_task(
            "blockcolor", shots, code=code, noise="si1000", basis=basis, distance=d, p=0.001
        )
        for code in ("666", "surface")
        for basis in "XZ"
        for d in (3, 5, 7)
    ]
    measure(tasks, RESULTS, "footprint", options, target=1e-12)
