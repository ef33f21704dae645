"""Digests of generated circuits. Sinter resumes a CSV file only if a circuit's text is unchanged.

Running this file with commit 312e08d on the path wrote released_text.json.
"""

import hashlib
import itertools
import json
import random
from pathlib import Path

import stim

from blockcolor import codes

RECORD = Path(__file__).with_suffix(".json")
NOISES = ("uniform", "si1000")
RATES = (0, 0.001, 0.003, 1 / 7)


def random_logic(seed):
    """Patches start, end, restart and outlive the circuit, and stretches repeat."""
    rng, lines, live = random.Random(seed), [], []

    def pick(choices):
        return choices[int(rng.random() * len(choices))]

    for _ in range(25):
        name = pick(
            ["R", "RX", "M", "MX", *"IXYZHS", "S_DAG", "CX", "CZ", "CX", *["TICK"] * 3, "LOOP"]
        )
        if name in ("R", "RX") or not live:
            live = sorted({*live, qubit := pick([0, 1, 2, 5])})
            lines.append(f"{pick(['R', 'RX'])} {qubit}")
        elif name == "TICK":
            lines.append(name)
        elif name == "LOOP":
            lines.append(f"REPEAT 4 {{\n{pick(['H', 'I', 'R', 'S'])} {pick(live)}\nTICK\n}}")
        elif name[0] != "C":
            lines.append(f"{name} {(qubit := pick(live))}")
            live = [each for each in live if each != qubit or name[0] != "M"]
        elif len(live) > 1:
            first = pick(live)
            lines.append(f"{name} {first} {pick([each for each in live if each != first])}")
    logic = stim.Circuit("\n".join(lines))
    for index, parity in enumerate(logic.missing_detectors()):
        logic.append("OBSERVABLE_INCLUDE", parity.targets_copy(), index)
    return logic


def families(seeds=40):
    """Lists of circuits, by a name for what they share."""
    for noise, circuit, basis in itertools.product(NOISES, ("superdense", "midout"), "XZ"):
        settings = {"noise": noise, "circuit": circuit, "basis": basis}
        sizes = [*itertools.product((3, 5), range(1, 8)), (7, 7), (11, 3)]
        yield (
            f"{noise} {circuit} {basis}",
            [
                codes.memory_circuit(distance=d, rounds=r, p=RATES[k % 4], **settings)
                for k, (d, r) in enumerate(sizes)
            ],
        )
    for noise in ("bitflip", "depolarize", "phenom"):
        patches = itertools.product([("666", 5), ("488", 7), ("torus", 4)], RATES)
        yield (
            noise,
            [codes.memory_circuit(noise=noise, code=c, distance=d, p=p) for (c, d), p in patches],
        )
    for noise in NOISES:
        yield (
            f"{noise} transversal",
            [
                codes.transversal_circuit(
                    random_logic(k), distance=3 if k % 5 else 5, p=RATES[k % 4], noise=noise
                )
                for k in range(seeds)
            ],
        )


def digests(seeds=40):
    return {
        name: " ".join(hashlib.sha256(str(each).encode()).hexdigest()[:8] for each in circuits)
        for name, circuits in families(seeds)
    }


if __name__ == "__main__":
    RECORD.write_text(json.dumps(digests(), indent=0) + "\n")
