"""Errors against discards for magic-state cultivation that stays in the colour code.

    python benchmarks/cultivation.py CIRCUIT

CIRCUIT comes from the generator of Gidney, Shutty and Jones (arXiv:2409.17595), at
github.com/Strilanc/magic-state-cultivation. Its detectors' coordinates say which are postselected.
Its name gives the plot's title, and has sinter's form, such as d=9,p=0.001.stim.
"""

from pathlib import Path

import numpy as np
import sinter
import stim
from comparisons import UNLIMITED, measure, parser_of

RESULTS = Path(__file__).with_suffix("") / "cultivation"

if __name__ == "__main__":
    parser = parser_of(__doc__)
    parser.add_argument("circuit", type=Path)
    options = parser.parse_args()
    circuit = stim.Circuit.from_file(options.circuit)
    places = sorted(circuit.get_detector_coordinates().items())
    is_postselected = [len(coords) <= 4 or coords[4] == -9 for _, coords in places]
    task = sinter.Task(
        circuit=circuit,
        json_metadata=sinter.comma_separated_key_values(options.circuit.name),
        postselection_mask=np.packbits(is_postselected, bitorder="little"),
        collection_options=sinter.CollectionOptions(max_shots=round(options.scale * 30_000)),
    )
    measure([task], RESULTS, "discards", options, max_errors=UNLIMITED, gaps=True)
