"""How strong the noise of each kind of operation is."""

import dataclasses
import math
import numbers
from typing import Any, Self

# Each preset's strengths, as multiples of p. Gidney and Jones use both (arXiv:2312.08813).
PRESETS: dict[str, dict[str, float]] = {
    "uniform": {
        "two_qubit": 1,
        "one_qubit": 1,
        "idle": 1,
        "measure": 1,
        "after_measure": 1,
        "reset": 1,
    },
    "si1000": {
        "two_qubit": 1,
        "one_qubit": 0.1,
        "idle": 0.1,
        "wait": 2,
        "measure": 5,
        "after_measure": 1,
        "reset": 2,
    },
}
# Past these, a channel would be more than fully mixing, or its strength would be no probability.
_LARGEST_STRENGTH = {
    "two_qubit": 15 / 16,
    "one_qubit": 0.75,
    "idle": 0.75,
    "wait": 0.75,
    "measure": 1,
    "after_measure": 0.75,
    "reset": 1,
    "loss": 1,
}


@dataclasses.dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """The probability of an error for each kind of operation.

    Attributes:
        two_qubit: Depolarises both qubits after a two-qubit gate.
        one_qubit: Depolarises a qubit after a one-qubit gate.
        idle: Acts on a qubit for each layer in which it has no operation.
        wait: Also acts on an idle qubit if that layer measures or resets other qubits.
        measure: Flips the result of a measurement.
        after_measure: Depolarises a qubit after it is measured, or a pair after its product is.
        reset: Flips a qubit after it is reset.
        loss: Loses each atom of a two-qubit gate after it: see `sample_with_loss`.
        bias: For `idle` and `wait`, the probability of Z over that of X and Y together.
            0.5 is depolarising, and infinity is pure dephasing.
        erasure: The share of `two_qubit` and `one_qubit` that is heralded erasure.

    Examples:
        >>> import dataclasses
        >>> from blockcolor.codes import NoiseModel
        >>> better_readout = dataclasses.replace(NoiseModel.preset("si1000", 0.001), measure=0.002)
        >>> better_readout.measure, better_readout.reset
        (0.002, 0.002)
    """

    two_qubit: float = 0
    one_qubit: float = 0
    idle: float = 0
    wait: float = 0
    measure: float = 0
    after_measure: float = 0
    reset: float = 0
    loss: float = 0
    bias: float = 0.5
    erasure: float = 0

    def __post_init__(self) -> None:
        for name, largest in {**_LARGEST_STRENGTH, "bias": math.inf, "erasure": 1}.items():
            check_number(name, getattr(self, name), largest)

    @classmethod
    def preset(cls, name: str, p: float) -> Self:
        """The "uniform" or "si1000" model, in which a two-qubit gate fails with probability p."""
        if name not in PRESETS:
            raise ValueError(
                f"Expected the noise to be {' or '.join(map(repr, PRESETS))}, or a noise model, "
                f"but got {name!r}."
            )
        multiples = PRESETS[name]
        largest = min(_LARGEST_STRENGTH[kind] / each for kind, each in multiples.items())
        check_number("p", p, largest, f" for {name}")
        return cls(**{kind: each * p for kind, each in multiples.items()})


def model_of(noise: str | NoiseModel, p: float | None) -> NoiseModel:
    """A preset at p, or the given model with all its strengths scaled so that its own p is p."""
    if not isinstance(noise, NoiseModel):
        if p is None and str(noise) in PRESETS:
            raise ValueError(f"The {noise} noise needs p, the error probability of a gate.")
        return NoiseModel.preset(str(noise), 0 if p is None else p)
    if p is None or p == p_of(noise):
        return noise
    check_number("p", p, 1)
    if not p_of(noise):
        raise ValueError(f"Every strength of the noise model is 0, so it cannot scale to p = {p}.")
    scaled = {kind: getattr(noise, kind) / p_of(noise) * p for kind in _LARGEST_STRENGTH}
    try:
        return dataclasses.replace(noise, **scaled)
    except ValueError as error:
        raise ValueError(f"p = {p} is too large for this noise model. {error}") from None


def p_of(model: NoiseModel) -> float:
    """The strength of two-qubit gates, as in the presets, or the largest if those are perfect."""
    return model.two_qubit or max(float(getattr(model, kind)) for kind in _LARGEST_STRENGTH)


def check_number(name: str, value: Any, largest: float, context: str = "") -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value <= largest):
        shown = value if is_number else repr(value)
        raise ValueError(f"Expected {name} from 0 to {largest:g}{context}, but got {shown}.")
    return float(value)
