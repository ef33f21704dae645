"""Records what the installed release offers and stores, for test_released.py to hold on to.

Run it once with a release installed: `python tests/released/record.py tests/released/NAME`.
"""

import argparse
import importlib
import inspect
import json
import lzma
import pickle
import sys
from pathlib import Path

import joblib
import numpy as np
import stim

import blockcolor
import blockcolor.codes
from blockcolor.cli.main import COMMANDS, main

COMPARE = ["compare", "-d", "3", "5", "-p", "0.05", "--processes", "1", "--max_errors", "1e9"]


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def public_names():
    """The parameters of each public function, class and method, and None for anything else."""
    found = {}
    for module in (blockcolor, blockcolor.codes):
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{module.__name__}.{name}"] = parameters(value)
            for member in dir(value) if inspect.isclass(value) else ():
                if not member.startswith("_") and not hasattr(tuple, member):
                    method = getattr(value, member)
                    found[f"{module.__name__}.{name}.{member}"] = (
                        parameters(method) if callable(method) else None
                    )
    return found


def flags():
    """The default and the choices of each command's flags."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"blockcolor.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings:
                found[f"{command} {flag}"] = [str(action.default), list(action.choices or ())]
    return found


def circuits():
    memory = blockcolor.codes.memory_circuit
    return {
        "exact": memory(noise="bitflip", distance=7, p=0.05),
        "guided": memory(noise="si1000", distance=5, p=0.001, rounds=3),
        "matched": stim.Circuit.generated(
            "repetition_code:memory", distance=25, rounds=25, after_clifford_depolarization=0.05
        ),
        "windowed": memory(noise="phenom", distance=5, p=0.005, rounds=45),
        "mended": memory(noise="bitflip", distance=33, p=0.04),
    }


def stored_objects():
    """The name of each object, that of its circuit, and the object."""
    models = {name: each.detector_error_model() for name, each in circuits().items()}
    for name, dem in models.items():
        yield f"Decoder-{name}", name, blockcolor.Decoder.from_detector_error_model(dem)
        compiled = blockcolor.SinterDecoder(effort="fast").compile_decoder_for_dem(dem=dem)
        yield f"compiled-fast-{name}", name, compiled
    for kind, name, options in (
        ("RestrictionDecoder", "guided", {}),
        ("RestrictionDecoder", "exact", {"lift": "local"}),
        ("WallDecoder", "exact", {"wall_spacing": 5}),
        ("SparseDecoder", "exact", {"block_size": 2, "radius": 2, "max_frontier_bits": 12}),
    ):
        decoder = getattr(blockcolor, kind).from_detector_error_model(models[name], **options)
        yield f"{kind}-{name}", name, decoder
    discarding = blockcolor.SinterDecoder(effort="thorough", discard_below_gap=3)
    for name, preset in {**blockcolor.sinter_decoders(), "discarding": discarding}.items():
        yield f"sinter-{name}", "exact", preset
        yield f"compiled-{name}", "exact", preset.compile_decoder_for_dem(dem=models["exact"])
    walls = blockcolor.WallDecoder.from_detector_error_model(models["exact"])
    yield "correction", None, walls.correct(np.arange(walls.num_detectors) == 3)
    chain = np.eye(3, 4, dtype=int) + np.eye(3, 4, 1, dtype=int)
    options = {"error_probabilities": [0.1, 0.9, 0.2, 0.3], "repetitions": 2, "effort": "fast"}
    yield "matrix", None, blockcolor.Decoder.from_check_matrix(chain, **options)


def record_surface(folder):
    folder.mkdir(parents=True)
    surface = {
        "names": public_names(),
        "flags": flags(),
        "decoders": list(blockcolor.sinter_decoders()),
    }
    lines = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        for part, rows in surface.items()
        if part != "decoders"
    ]
    decoders = f' "decoders": {json.dumps(surface["decoders"])}'
    (folder / "surface.json").write_text("{\n" + "\n },\n".join([*lines, decoders]) + "\n}\n")


def record(folder):
    record_surface(folder)
    (folder / "pickles").mkdir()
    for name, circuit, value in stored_objects():
        path = folder / "pickles" / f"{name}.{circuit}.xz"
        path.write_bytes(lzma.compress(pickle.dumps(value)))
        if name in ("Decoder-exact", "RestrictionDecoder-exact"):
            joblib.dump(value, folder / name.replace("-exact", ".joblib"))
    main([*COMPARE, "--max_shots", "500", "--out", str(folder / "results")])
    (folder / "results" / "plot.png").unlink()


if __name__ == "__main__":
    record(Path(sys.argv[1]))
