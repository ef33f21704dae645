"""Gives each folder of a comparison the metadata by which `rates` then groups the results.

That is what the folder states, and whatever else in its path differs between the folders. So two
folders are fitted together only if nothing but their size, patch or repeat tells them apart.
"""

import collections
import os
from pathlib import Path
from typing import Any

from blockcolor.files.folders import Folder
from blockcolor.files.path_facts import REPEAT_KEY, NameFacts
from blockcolor.studies.comparison.rates import PATCH_KEY

# The words of a path that set its folder apart from others.
SET_KEY = "set"
# A folder that does not state one of these is taken to be like the others, if they all agree.
_IMPLIED_KEYS = ("basis", "type", "code", "device")


def identities_of(folders: list[Folder]) -> list[dict[str, Any]]:
    """No two are equal, and none depends on the order of the folders."""
    root = Path(os.path.commonpath([each.path.resolve().parent for each in folders]))
    paths = [[n for n in each.names if root in n.path.parents] for each in folders]
    identities = [{k: v for k, v in each.metadata.items() if k != "shots"} for each in folders]
    for key in _IMPLIED_KEYS:
        if len(stated := {each[key] for each in identities if key in each}) == 1:
            (value,) = stated
            for each in filter(None, identities):
                each[key] = value
                if key != "basis":  # It would only lengthen every label.
                    del each[key]
    if _suffixes_are_patches(paths, identities):
        for names, identity in zip(paths, identities, strict=True):
            for place, name in enumerate(names):
                if name.may_name_patch and PATCH_KEY not in identity:
                    identity[PATCH_KEY], names[place] = name.words, name._replace(words="")
    labels = _differing_words(paths)
    for folder, identity, label in zip(folders, identities, labels, strict=True):
        if not identity:
            identity["path"] = str(folder.path)
        elif len(set(labels)) > 1:
            identity[SET_KEY] = label or "(none)"
    serials = [
        "/".join(each.facts[REPEAT_KEY] for each in names[::-1] if REPEAT_KEY in each.facts)
        for names in paths
    ]
    for identity, serial in zip(identities, serials, strict=True):
        if len(set(serials)) > 1 and "path" not in identity:
            identity[REPEAT_KEY] = serial or "(none)"
    copies = collections.Counter(frozenset(each.items()) for each in identities)
    for folder, identity in zip(folders, identities, strict=True):
        if copies[frozenset(identity.items())] > 1:
            identity[REPEAT_KEY] = folder.path.resolve().relative_to(root).as_posix()
    return identities


def _suffixes_are_patches(paths: list[list[NameFacts]], identities: list[dict[str, Any]]) -> bool:
    """They are in `d3_a d3_b d5`, but not in `d3_a d5_b`, nor in `d3_a d3_b d5_a d5_b`."""
    by_distance = collections.defaultdict(set)
    for names, identity in zip(paths, identities, strict=True):
        by_distance[identity.get("d")].add(next((n.words for n in names if n.may_name_patch), ""))
    suffixes = [each for own in by_distance.values() for each in own]
    named = list(filter(None, suffixes))
    is_uneven = "" in suffixes or len(suffixes) > len(by_distance)
    return len(by_distance) > 1 and is_uneven and len(set(named)) == len(named)


def _differing_words(paths: list[list[NameFacts]]) -> list[str]:
    """A folder's own name is compared with those that, like it, do or do not describe it."""

    def is_descriptive(name: NameFacts) -> bool:
        return bool(name.facts.keys() - {REPEAT_KEY})

    def words_of(name: NameFacts) -> str:
        return "" if name.words.isdigit() and not is_descriptive(name) else name.words

    own = collections.defaultdict(set)
    for name, *_ in paths:
        own[is_descriptive(name)].add(words_of(name))
    labels = []
    for name, *parents in paths:
        last = words_of(name) if len(own[is_descriptive(name)]) > 1 else ""
        labels.append("/".join(filter(None, [*(each.words for each in parents[::-1]), last])))
    return labels
