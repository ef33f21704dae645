"""Small random circuits that lose atoms, with every kind of operation."""

import stim

QUBITS = 3
GATES = stim.gate_data()
ONE, TWO = (
    sorted(name for name, gate in GATES.items() if gate.is_unitary and getattr(gate, kind))
    for kind in ("is_single_qubit_gate", "is_two_qubit_gate")
)


def random_lossy_lines(rng, length, results, noise=0.1):
    """Each line has one operation. It ends by reading the qubits, while `results` allows."""
    lines, count = [], 0
    for _ in range(length):
        a, b, c = rng.sample(range(QUBITS), 3)
        reads = [f"M({noise}) {a}", f"MX !{a}", f"MR {a}", f"MRY !{a}", f"MXX {a} {b}"]
        reads += [f"MPP X{a}*Y{b}*Z{c}"]
        choices = [f"{rng.choice(TWO)} {a} {b}", f"CX {a} {b}", f"CZ {a} {b}", f"H {a}"] * 2
        choices += [f"{rng.choice(ONE)} {a}", f"X {a}", f"RX {a}", f"SPP X{a}*Z{b}"]
        choices += [f"I_ERROR[loss](0.3) {a}"] * 4 + [f"Y_ERROR({noise}) {a}"]
        choices += [f"CX rec[-1] {a}"] * (2 if count else 0)
        lines.append(rng.choice(choices + reads * (count < results - 2)))
        count += lines[-1] in reads
    return lines + [f"M {qubit}" for qubit in range(QUBITS)][: results - count]
