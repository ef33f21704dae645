"""Shots of a circuit that loses atoms."""

import numbers

import stim

from blockcolor.files.models import circuit_if_text
from blockcolor.gates.loss_sampler import LossSampler, LossyShots


def sample_with_loss(circuit: stim.Circuit, shots: int, seed: int | None = None) -> LossyShots:
    r"""Samples any Stim circuit, in which `I_ERROR[loss](p)` loses each atom with probability p.

    Until its qubit is reset, a lost atom takes part in nothing. A gate or a measurement of a
    product that involves it is skipped whole, and each result that reads it is flagged as lost
    and is a random bit. Noise channels still act on the other atoms.

    Args:
        circuit: The circuit. Its sweep bits are taken to be 0.
        shots: How many to sample.
        seed: As in Stim, it repeats a call only with the same versions and kind of machine.

    Returns:
        `events, flips, lost`, of shapes (shots, detectors), (shots, observables) and
        (shots, measurements).

    Examples:
        >>> import stim
        >>> from blockcolor.codes import sample_with_loss
        >>> circuit = stim.Circuit("X 0\nI_ERROR[loss](1) 0\nCX 0 1\nM 0 1\nDETECTOR rec[-1]")
        >>> events, flips, lost = sample_with_loss(circuit, 1)
        >>> events.tolist(), lost.tolist()
        ([[True]], [[True, False]])
    """
    if isinstance(shots, bool) or not isinstance(shots, numbers.Integral) or shots < 0:
        raise ValueError(f"Expected shots to be an integer of at least 0, but got {shots!r}.")
    return LossSampler(circuit_if_text(circuit), seed).sample(int(shots))
