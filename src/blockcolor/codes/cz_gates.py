"""Rewrites a cycle of CX gates for hardware that has CZ, H, and Z-basis reset and readout."""

from blockcolor.codes.annotations import GateLayer


def with_cz(layers: list[GateLayer]) -> list[GateLayer]:
    """The same cycle in CZ gates, with as few layers of H as it allows.

    H swaps a qubit's X and Z, and we call such a qubit turned. It must be turned while it is the
    target of a CX or is reset or measured in X, and must not be for its other operations. Layers
    that agree on this form a stage, and H comes only between stages. By the end every qubit is
    turned back, unless it has been measured.
    """
    stages: list[tuple[dict[int, bool], list[GateLayer]]] = []
    for layer in layers:
        if "CX" in layer:
            needs = {qubit: k % 2 == 1 for k, qubit in enumerate(layer["CX"])}
            gate = "CZ"
        else:
            needs = {qubit: name[-1] == "X" for name, each in layer.items() for qubit in each}
            gate = min(layer)
        if not stages or any(stages[-1][0].get(q, need) != need for q, need in needs.items()):
            stages.append(({}, []))
        stages[-1][0].update(needs)
        stages[-1][1].append({gate: list(needs)})

    result = stages[0][1]
    turned = {qubit for qubit, need in stages[0][0].items() if need}
    for number, (needs, gates) in enumerate(stages[1:], start=2):
        kept = set() if number == len(stages) else turned - needs.keys()
        wanted = kept | {qubit for qubit, need in needs.items() if need}
        result += [{"H": sorted(turned ^ wanted)}, *gates]
        turned = wanted
    return result
