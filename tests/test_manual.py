"""The manual's shell examples run, page by page. Its Python examples are doctests."""

import os
import re
import runpy
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
from commands import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIGURES = ROOT / "docs" / "figures.md"
# Each page's last product. The cluster example needs other machines, and has its own tests.
PRODUCTS = {
    "README.md": "budget/chip.png",
    "circuits.md": "results/plot.png",
    "command-line.md": "predictions.01",
    "compare.md": "mine/plot.png",
    "device.md": "fit/chip.png",
    "diagnosis.md": "failure.png",
    "loss.md": "loss/plot.png",
    "rare.md": "rare/estimates.jsonl",
    "usage.md": "stats.csv",
}


def script_of(page):
    """Its examples, with no installing and with little sampling."""
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    text = "".join(each for each in blocks if not re.search("pytest|--dask", each))
    text = re.sub(r"pip install \S+ && ", "", text)
    text = re.sub(r"(--max_shots|--shots) \d+", r"\1 16", text)
    text = re.sub(r"--max_seconds \d+", "--max_seconds 0.3", text)
    return re.sub(r"blockcolor compare(?! --rare)", r"\g<0> --max_shots 16", text)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if script_of(page) and page != FIGURES], ids=lambda p: p.name
)
def test_shell_examples_run(page, tmp_path):
    (tmp_path / "circuits").mkdir()
    for path in (ROOT / "circuits").glob("*si1000*d=5*.stim"):
        shutil.copy(path, tmp_path / "circuits")
    paths = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    command = ["bash", "-e", "-o", "pipefail", "-c", script_of(page)]
    subprocess.run(command, cwd=tmp_path, env={**os.environ, "PATH": paths}, check=True)
    assert (tmp_path / PRODUCTS[page.name]).stat().st_size


def test_the_commands_for_the_three_figures_run(tmp_path, monkeypatch):
    """In this process and on one circuit of each sweep, since whole sweeps would be slow."""
    monkeypatch.chdir(tmp_path)
    Path("cultivation.stim").write_text(
        "X_ERROR(0.1) 0\nM 0\nDETECTOR(0, 0, 0, 0, 1) rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    script = re.sub(r"-d [\d ]+ -p (\S+)[\d. ]*", r"-d 3 -p \1 ", script_of(FIGURES))
    for command in script.replace("\\\n", "").splitlines():
        assert run(command.removeprefix("blockcolor"), "--processes", 1) == 0
    assert Path("cultivation/gaps.csv").stat().st_size


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]+`", "", page.read_text("utf-8"))  # A tagged gate looks like a link.
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_scripts_behind_its_figures_import(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    scripts = [runpy.run_path(str(path)) for path in (ROOT / "benchmarks").glob("*.py")]
    assert all(script["__doc__"] for script in scripts)
