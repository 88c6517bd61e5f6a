"""Sets of paths in flat arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from tepcca_pyomo.core.arrays import Bools, Floats, Ints, offsets, ranges, sums

_STEPS_AT_ONCE = 250_000  # bounds the memory of a sum over paths


@dataclass(frozen=True, eq=False)
class PathSet:
    """Path k serves `pair[k]` along `links[start[k]:start[k + 1]]`. No path is empty."""

    pair: Ints
    start: Ints
    links: Ints

    @classmethod
    def from_lists(cls, pair: Sequence[int] | Ints, paths: Sequence[Sequence[int]]) -> PathSet:
        lengths = np.array([len(path) for path in paths], dtype=np.int64)
        links = np.array([link for path in paths for link in path], dtype=np.int32)
        return cls(np.asarray(pair, dtype=np.int64), offsets(lengths), links)

    @classmethod
    def join(cls, *parts: PathSet) -> PathSet:
        if not parts:
            return cls.from_lists([], [])
        return cls(
            np.concatenate([part.pair for part in parts]),
            offsets(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.links for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.pair)

    def __getitem__(self, path: int) -> Ints:
        return self.links[self.start[path] : self.start[path + 1]]

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.start)

    def take(self, chosen: Ints | Bools) -> PathSet:
        start = offsets(lengths := self.lengths[chosen])
        if chosen.dtype == bool:  # a mask is an eighth the size of the positions
            links = self.links[np.repeat(chosen, self.lengths)]
        else:
            links, begin = np.empty(start[-1], self.links.dtype), self.start[:-1][chosen]
            for place, part in PathSet(chosen.astype(int), start, links).slices():
                part.links[:] = self.links[ranges(begin[place], lengths[place])]
        return PathSet(self.pair[chosen], start, links)

    def total(self, link_values: Floats) -> Floats:
        """The sum of the values along each path."""
        parts = [_incidence(part, len(link_values)) @ link_values for _, part in self.slices()]
        return np.concatenate(parts)

    def slices(self, steps: int = _STEPS_AT_ONCE) -> Iterator[tuple[slice, PathSet]]:
        """The paths in runs of about this many links, each with its place. There is always one."""
        if len(self.links) <= steps:
            yield slice(None), self
            return
        cuts = np.searchsorted(self.start, np.arange(0, len(self.links), steps))
        for low, high in pairwise(np.unique(np.append(cuts, len(self))).tolist()):
            start = self.start[low : high + 1]
            links = self.links[start[0] : start[-1]]
            yield slice(low, high), PathSet(self.pair[low:high], start - start[0], links)

    def total_of_steps(self, step_values: Floats) -> Floats:
        """The sum along each path of values given for each entry of `links`."""
        return np.add.reduceat(step_values, self.start[:-1]) if len(self) else np.zeros(0)

    def least_by_pair(self, path_values: Floats, n_pairs: int) -> Floats:
        """The least value among each pair's paths; infinite where it has none."""
        least = np.full(n_pairs, np.inf)
        np.minimum.at(least, self.pair, path_values)
        return least

    def load(self, path_flow: Floats, n_links: int) -> Floats:
        """The flow on each link."""
        load = np.zeros(n_links)
        for place, part in self.slices():
            load += _incidence(part, n_links).T @ path_flow[place]
        return load

    def incidence(self, n_links: int) -> csr_array:
        """The matrix δ, with a row per path and a column per link."""
        return _incidence(self, n_links).copy()

    def keys(self) -> list[tuple[int, bytes]]:
        """A hashable identity for each path."""
        raw = self.links.astype(np.int32, copy=False).tobytes()
        bounds = (4 * self.start).tolist()
        return [(w, raw[bounds[k] : bounds[k + 1]]) for k, w in enumerate(self.pair.tolist())]

    def missing_from(self, known: PathSet) -> PathSet:
        """Those of these paths that `known` lacks."""
        seen = set(known.take(np.isin(known.pair, self.pair)).keys())
        return self.take(np.array([key not in seen for key in self.keys()], dtype=bool))


def _incidence(paths: PathSet, n_links: int) -> csr_array:
    """δ, sharing `links`. It is for products alone, since scipy sorts in place."""
    # scipy does not check its indices, and would reach outside the array.
    assert 0 <= paths.links.min(initial=0) <= paths.links.max(initial=0) < n_links
    start = paths.start.astype(np.int32) if len(paths.links) < 2**31 else paths.start
    return csr_array((np.ones(len(paths.links)), paths.links, start), shape=(len(paths), n_links))


@dataclass(frozen=True, eq=False)
class PathFlow:
    """A flow on each path of a set."""

    paths: PathSet
    flow: Floats

    @classmethod
    def join(cls, *parts: PathFlow) -> PathFlow:
        """All the parts' paths, in the order of their pairs."""
        paths = PathSet.join(*(part.paths for part in parts))
        flow = np.concatenate([part.flow for part in parts])
        return cls(paths, flow).take(np.argsort(paths.pair, kind="stable"))

    @classmethod
    def in_parts(cls, parts: Iterable[PathFlow]) -> PathFlow:
        """The same as `join`, but no part's links are kept once they have been copied."""
        links, kept = np.empty(0, dtype=np.int32), []
        for part in parts:
            size = len(links)
            links.resize(size + len(part.paths.links), refcheck=False)
            links[size:] = part.paths.links
            kept.append((part.paths.pair, part.paths.lengths, part.flow))
        pair, lengths, flow = map(np.concatenate, zip(*kept, strict=True))
        whole = cls(PathSet(pair, offsets(lengths), links), flow)
        return whole if (np.diff(pair) >= 0).all() else whole.take(np.argsort(pair, kind="stable"))

    def take(self, chosen: Ints | Bools) -> PathFlow:
        return PathFlow(self.paths.take(chosen), self.flow[chosen])

    def used(self) -> PathFlow:
        return self if self.flow.all() else self.take(self.flow > 0)

    def extended(self, new: PathSet) -> PathFlow:
        """The same flow, with more paths that carry nothing."""
        return PathFlow.join(self, PathFlow(new, np.zeros(len(new))))

    def merged(self) -> PathFlow:
        """The same flow, with each repeated path once."""
        first: dict[tuple[int, bytes], int] = {}
        keys = self.paths.keys()
        owner = np.array([first.setdefault(key, k) for k, key in enumerate(keys)], dtype=np.int64)
        total = PathFlow(self.paths, sums(owner, self.flow, len(owner)))
        return total.take(np.unique(owner))

    def load(self, n_links: int) -> Floats:
        return self.paths.load(self.flow, n_links)

    def served(self, n_pairs: int) -> Floats:
        return sums(self.paths.pair, self.flow, n_pairs)

    def scaled_to(self, demand: Floats) -> PathFlow:
        """Each pair's paths in the same shares, carrying exactly its demand."""
        served = self.served(len(demand))[self.paths.pair]
        share = np.divide(self.flow, served, out=np.zeros(len(served)), where=served > 0)
        return PathFlow(self.paths, share * demand[self.paths.pair])


class Flow(Protocol):
    """A flow that meets the demand, in any form. Its paths may take work to list."""

    def load(self, n_links: int) -> Floats: ...

    def used(self) -> PathFlow: ...
