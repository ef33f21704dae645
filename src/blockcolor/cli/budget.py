"""Finds how much each part of a circuit's noise adds to its logical error rate.

It prints a table, and writes it as CSV with a bar chart and a map of the chip. After Ctrl-C it
reports what it has found so far.
"""

import argparse
import math
from pathlib import Path
from typing import get_args

import numpy as np
import sinter

from blockcolor.cli.flag_types import add_processes_argument, number_above, whole_number
from blockcolor.files.models import read_circuit
from blockcolor.files.output import check_not_an_input, chip_picture_in
from blockcolor.files.pictures import save_picture
from blockcolor.files.tables import write_csv
from blockcolor.interruptions import carry_on
from blockcolor.peers import decoder_named
from blockcolor.studies.budget.budgeting import Budgeter, Division
from blockcolor.studies.budget.error_budget import ErrorBudget
from blockcolor.studies.budget.inquiry import Inquiries, Inquiry
from blockcolor.studies.rare.arguments import DEFAULT_SECONDS
from blockcolor.studies.rare.work import Work
from blockcolor.studies.workers.local import run_locally, usable_cores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--circuit", required=True, metavar="FILE", help="a noisy Stim circuit")
    parser.add_argument(
        "--by", choices=get_args(Division), default="operation", help="default: %(default)s"
    )
    parser.add_argument(
        "--decoder", default="blockcolor", metavar="NAME", help="any that `compare` takes"
    )
    parser.add_argument(
        "--max_seconds",
        type=number_above(0),
        default=DEFAULT_SECONDS,
        metavar="S",
        help="for each process (default: %(default)s)",
    )
    add_processes_argument(parser)
    parser.add_argument("--seed", type=whole_number, metavar="N")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("budget"),
        metavar="DIR",
        help="for budget.csv, budget.png and chip.png (default: %(default)s)",
    )


def run(options: argparse.Namespace) -> None:
    decoder_named(options.decoder)
    paths = [options.out / name for name in ("budget.csv", "budget.png")]
    paths.append(chip_picture_in(options.out, "budget", paths[0].name))
    for path in paths:
        check_not_an_input(path, [options.circuit])
    circuit, rng = read_circuit(options.circuit), np.random.default_rng(options.seed)
    budgeter = Budgeter(circuit)
    division = budgeter.divided(options.by)
    options.out.mkdir(parents=True, exist_ok=True)
    task = sinter.Task(
        circuit=circuit,
        detector_error_model=budgeter.dem,
        decoder=options.decoder,
        json_metadata={"path": options.circuit},
    )
    limit, processes = Work(math.inf, options.max_seconds), options.processes or usable_cores()
    inquiries = Inquiries(task, [Inquiry.start(rng, limit) for _ in range(processes)])
    was_interrupted = False
    try:
        run_locally([inquiries], processes)
    except KeyboardInterrupt:
        was_interrupted = True
        carry_on()
    if inquiries.has_failed:
        raise ValueError(f"There is no budget, since {options.decoder} refused the circuit.")
    if not any(each.spent.decodes for each in inquiries.latest) and was_interrupted:
        raise KeyboardInterrupt
    budget = by_qubit = budgeter.budget(inquiries.latest, division)
    if options.by != "qubit":
        by_qubit = budgeter.budget(inquiries.latest, budgeter.divided("qubit"))
    write_csv(paths[0], _rows(budget))
    save_picture(budget.draw, paths[1])
    save_picture(by_qubit.draw_chip, paths[2])
    print("{}\n\nWrote {}, {} and {}".format(budget, *paths))
    if was_interrupted:
        raise KeyboardInterrupt("Interrupted. The budget rests on the work done until then.")


def _rows(budget: ErrorBudget) -> list[tuple[object, ...]]:
    rows = [(name, *part, part.halving_gain, budget.firm) for name, part in budget.parts.items()]
    return [(budget.by, "slope", "low", "high", "share", "halving_gain", "firm"), *rows]
