"""Simulated devices: circuits whose noise is changed channel by channel, and their folders."""

import numpy as np
import stim


def rescaled(circuit, factor_of):
    """Each probability times factor_of(the channel's name, its sorted qubits)."""
    lines = []
    for each in circuit.flattened():
        if stim.gate_data(each.name).is_noisy_gate and each.gate_args_copy():
            for group in each.target_groups():
                qubits = [target.value for target in group]
                p = each.gate_args_copy()[0] * factor_of(each.name, tuple(sorted(qubits)))
                lines.append(f"{each.name}({p}) {' '.join(map(str, qubits))}")
        else:
            lines.append(str(each))
    return stim.Circuit("\n".join(lines))


def uneven(circuit, seed, spread=0.7):
    """The circuit with a log-normal factor on each channel, and those factors."""
    rng, factors = np.random.default_rng(seed), {}
    return rescaled(
        circuit, lambda *key: factors.setdefault(key, rng.lognormal(0, spread))
    ), factors


def write_folder(path, circuit, shots, *, seed=0, shown=None):
    """Raw measurements of a circuit with one more qubit, which a sweep bit flips."""
    path.mkdir(parents=True)
    sweep = np.random.default_rng(seed).random((shots, 1)) < 0.5
    swept = [stim.Circuit(f"R 99\n{gate} 99\nM 99") + circuit for gate in ("I", "X")]
    results = np.where(sweep, *(c.compile_sampler(seed=seed).sample(shots) for c in swept[::-1]))
    head = stim.Circuit("R 99\nTICK\nCX sweep[0] 99\nTICK\nM 99\nDETECTOR rec[-1]\nTICK")
    whole = head + (circuit if shown is None else shown)
    whole.to_file(path / "circuit.stim")
    for name, bits in (("measurements", results), ("sweep", sweep)):
        np.packbits(bits, axis=1, bitorder="little").tofile(path / f"{name}.b8")
    converter = whole.compile_m2d_converter()
    return whole, *converter.convert(
        measurements=results, sweep_bits=sweep, separate_observables=True
    )
