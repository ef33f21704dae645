"""Results that commit 82884ab pickled, beside what it printed for them."""

import lzma
import pickle
from pathlib import Path

import blockcolor


def test_results_whose_classes_have_moved_still_load():
    stored = Path(__file__).with_name("old_results.pickle.xz")
    results = pickle.loads(lzma.decompress(stored.read_bytes()))
    kinds = ["ErrorRate", "ErrorBudget", "NoiseFit", "Explanation"]
    assert list(map(type, results)) == [getattr(blockcolor, name) for name in kinds]
    printed = stored.with_name("old_results.txt").read_text(encoding="utf-8")
    assert "".join(f"{each}\n" for each in results) == printed
