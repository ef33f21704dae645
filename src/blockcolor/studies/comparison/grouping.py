"""Says in words which results were pooled, averaged or kept apart."""

import collections
from collections.abc import Iterator

from blockcolor.files.path_facts import REPEAT_KEY
from blockcolor.files.tables import label_of
from blockcolor.studies.comparison.rates import PATCH_KEY, Family, ShotRate, memories_of, sizes_in


def groupings_of(rates: list[ShotRate]) -> list[str]:
    """One paragraph, or none if each decoder has a single family of plain circuits."""
    families = memories_of([each for each in rates if each.distance or each.rounds])
    kinds = list({frozenset(each.shared.items()): each.shared for each in families}.values())
    common = {k for k, v in kinds[0].items() if all(e.get(k) == v for e in kinds)} if kinds else ()
    sentences = []
    if len(kinds) > 1:
        keys = dict.fromkeys(key for each in kinds for key in each if key not in common)
        values = {k: dict.fromkeys(str(each.get(k, "none")) for each in kinds) for k in keys}
        differences = " and in ".join(f"{k} ({', '.join(own)})" for k, own in values.items())
        sentences.append(f"Kept apart: {len(kinds)} groups, which differ in {differences}.")
    for family in families:
        label = label_of({k: v for k, v in family.shared.items() if k not in common})
        sentences += _joinings(family, f" of {label}" * bool(label))
    return [" ".join(dict.fromkeys(sentences))] if sentences else []


def _joinings(family: Family, whose: str) -> Iterator[str]:
    patches = collections.defaultdict(set)
    for each in family.members:
        patches[each.distance].add(str(each.json_metadata.get(PATCH_KEY, "unnamed")))
    named = (each.json_metadata for each in family.members if REPEAT_KEY in each.json_metadata)
    if len(repeats := sorted({str(each[REPEAT_KEY]) for each in named})) > 1:
        yield f"Pooled as repeats{whose}: {', '.join(repeats)}."
    for distance, own in patches.items():
        if len(own) > 1:
            where = f" at d={distance:g}" if distance else ""
            yield f"Averaged{where}{whose}: the patches {', '.join(sorted(own))}."
    for key in sizes_in(family):
        yield f"Taken for a size, since it grows with distance: {key}."
