"""Any sinter decoder by name. Another package's is imported only when it is used."""

import importlib
import importlib.util
import pickle
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import cloudpickle
import sinter
import stim

from blockcolor.sinter_plugin import GAPS_SUFFIX, GapCounter, SinterDecoder, sinter_decoders

Decoders: TypeAlias = Iterable[str] | Mapping[str, sinter.Decoder | sinter.Sampler]
"""Names, or decoders by their names."""
_TESSERACT_PRESETS = [
    f"tesseract-{beam}-beam{sparsity}"
    for beam in ("long", "short")
    for sparsity in ("", "-sparsify-color-code-like", "-sparsify-surface-code-like")
]


class Peer(sinter.Decoder):  # type: ignore[misc]
    """An entry in another package's table of sinter decoders. It holds names, so it pickles."""

    def __init__(self, *, package: str, module: str, table: str, entry: str) -> None:
        self.package = package
        self._module = module
        self._table = table
        self._entry = entry

    @property
    def is_installed(self) -> bool:
        return importlib.util.find_spec(self._module) is not None

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        decoders = getattr(importlib.import_module(self._module), self._table)()
        if self._entry not in decoders:
            raise ValueError(f"{self._entry} needs `pip install --upgrade {self.package}`.")
        return decoders[self._entry].compile_decoder_for_dem(dem=dem)


PEERS = {
    "chromobius": Peer(
        package="chromobius", module="chromobius", table="sinter_decoders", entry="chromobius"
    ),
    **{
        name: Peer(
            package="tesseract-decoder",
            module="tesseract_decoder",
            table="make_tesseract_sinter_decoders_dict",
            entry=name if name in _TESSERACT_PRESETS else _TESSERACT_PRESETS[0],
        )
        for name in ("tesseract", *_TESSERACT_PRESETS)
    },
}


class TaskWithDecoder(sinter.Task):  # type: ignore[misc]
    """A task that takes its decoder to the workers, even one whose class is in a notebook."""

    def __init__(self, *, method: sinter.Decoder | None, **fields: Any) -> None:
        super().__init__(**fields)
        try:
            self.pickled_decoder: bytes = cloudpickle.dumps(method)
        except (pickle.PicklingError, TypeError) as error:
            raise ValueError(f"{self.decoder} cannot be pickled for the workers: {error}") from None


def decoder_of(task: sinter.Task) -> sinter.Decoder:
    if isinstance(task, TaskWithDecoder):
        return pickle.loads(task.pickled_decoder)
    return decoder_named(task.decoder)


def decoder_named(name: str, custom: Mapping[str, Any] | None = None) -> sinter.Decoder:
    """One of the user's `custom` decoders, one of this package's, a peer, or one of sinter's."""
    decoders = {**sinter.BUILT_IN_DECODERS, **PEERS, **sinter_decoders(), **(custom or {})}
    if name not in decoders:
        raise ValueError(
            f"There is no decoder {name!r}. Choose from {', '.join(sorted(decoders))}."
        )
    if isinstance(found := decoders[name], Peer) and not found.is_installed:
        raise ValueError(f"The decoder {name} needs `pip install {found.package}`.")
    is_decoder = hasattr(found, "compile_decoder_for_dem") and not isinstance(found, type)
    if not (is_decoder or isinstance(found, sinter.Sampler)):
        raise ValueError(f"Expected {name} to be an instance of sinter.Decoder, but got {found!r}.")
    return found


def decoders_named(
    decoders: Decoders, custom: Mapping[str, Any] | None = None
) -> dict[str, sinter.Decoder]:
    is_many = isinstance(decoders, Iterable) and not isinstance(decoders, str)
    names: list[Any] = list(decoders) if is_many else [decoders]
    if not names or not all(isinstance(each, str) for each in names):
        raise ValueError(
            f"Expected decoders' names, or a dict from name to decoder, but got {decoders!r}."
        )
    own = decoders if isinstance(decoders, Mapping) else custom
    return {name: decoder_named(name, own) for name in names}


def with_gaps(decoders: Mapping[str, sinter.Decoder]) -> dict[str, sinter.Decoder]:
    """Each that has gaps counts them, under another name so that it resumes no plain count."""
    found = {}
    for name, each in decoders.items():
        if isinstance(each, SinterDecoder) and not isinstance(each, GapCounter):
            name, each = name + GAPS_SUFFIX, GapCounter.like(each)
        found[name] = each
    return found
