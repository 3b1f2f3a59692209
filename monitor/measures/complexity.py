"""Lempel–Ziv (1976) complexity in linear time, by a suffix automaton."""

import math

import numpy as np
from numpy.typing import ArrayLike

from monitor.measures.compiled import Records, kernel, unsigned
from monitor.measures.patterns import Codes, encode, finite_series

# A state stands for some of the substrings seen. `length` is that of the longest of them, and `link` leads to the
# state of their next shorter suffix.
_STATE = np.dtype([("length", "i4"), ("link", "i4"), ("first_edge", "i4")])
_BINARY_STATE = np.dtype([("length", "i4"), ("link", "i4"), ("targets", "i4", (2,))])  # A target of 0 is none.
_EDGE = np.dtype([("symbol", "i4"), ("target", "i4"), ("next", "i4")])


def lempel_ziv(x: ArrayLike) -> float:
    """LZC: `c · log2(n) / n`, where `c` counts the LZ76 phrases of `x >= median` (Tosun 2017).

    It has no unit. It is near 1 for white noise, and near 0 for a long series that repeats itself.

    Parameters
    ----------
    x : array_like
        The samples of one channel.

    Returns
    -------
    float

    Examples
    --------
    >>> round(lempel_ziv([0, 1] * 512), 3)
    0.029
    """
    series = finite_series(x, 2)
    upper_median = np.partition(series, len(series) // 2)[len(series) // 2]  # The same split, found sooner.
    symbols = (series >= upper_median).astype(np.int32)
    return count_phrases(symbols, 2) * math.log2(len(symbols)) / len(symbols)


def permutation_lempel_ziv(x: ArrayLike, order: int = 6, delay: int = 1) -> float:
    """PLZC: `c · log(n) / n` to base `order!`, over the `n` ordinal patterns of `x` (Tosun 2017).

    It has no unit, and is lower for a more regular series.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    order : int
        How many samples a pattern has.
    delay : int
        How many samples apart they lie.

    Returns
    -------
    float

    Examples
    --------
    >>> round(permutation_lempel_ziv(range(1000), order=3), 3)
    0.008
    """
    codes = encode(x, order, delay)
    kinds = math.factorial(order)
    return count_phrases(codes, kinds) * math.log(len(codes), kinds) / len(codes)


def count_phrases(symbols: Codes, alphabet: int) -> int:
    if alphabet == 2:
        return _count_binary_phrases(symbols, np.empty(2 * len(symbols) + 1, _BINARY_STATE))
    states = np.empty(2 * len(symbols) + 1, _STATE)
    edges = np.empty(3 * len(symbols) + alphabet, _EDGE)
    return _count_phrases(symbols, alphabet, states, edges)


@kernel
def _count_binary_phrases(symbols: Codes, states: Records) -> int:
    """As `_count_phrases`. With two symbols each state holds its own edges, which spares the search through lists."""
    root = states[0]
    root["length"] = 0
    root["link"] = -1
    root["targets"][0] = root["targets"][1] = 0
    last = 0
    state_count = 1
    phrases = 0
    phrase_length = 0
    for index in range(len(symbols)):
        symbol = unsigned(symbols[index])
        state = last
        last = state_count
        state_count += 1
        new = states[unsigned(last)]
        new["length"] = index + 1
        new["link"] = 0
        new["targets"][0] = new["targets"][1] = 0
        while state >= 0 and not states[unsigned(state)]["targets"][symbol]:
            states[unsigned(state)]["targets"][symbol] = last
            state = states[unsigned(state)]["link"]
        seen_length = 0
        if state >= 0:
            seen_length = states[unsigned(state)]["length"] + 1
            target = states[unsigned(state)]["targets"][symbol]
            new["link"] = target
            if states[unsigned(target)]["length"] != seen_length:
                states[unsigned(state_count)] = states[unsigned(target)]
                states[unsigned(state_count)]["length"] = seen_length
                while state >= 0 and states[unsigned(state)]["targets"][symbol] == target:
                    states[unsigned(state)]["targets"][symbol] = state_count
                    state = states[unsigned(state)]["link"]
                new["link"] = states[unsigned(target)]["link"] = state_count
                state_count += 1
        phrase_length += 1
        if phrase_length > seen_length:
            phrases += 1
            phrase_length = 0
    return phrases + (phrase_length > 0)


@kernel
def _count_phrases(symbols: Codes, alphabet: int, states: Records, edges: Records) -> int:
    # The root has an edge per symbol, found by index. Other states chain their few edges in a list.
    for symbol in range(alphabet):
        edges[symbol]["target"] = -1
    states[0]["length"] = 0
    states[0]["link"] = -1

    def find(state: int, symbol: int) -> int:
        if state == 0:
            return symbol if edges[symbol]["target"] >= 0 else -1
        edge: int = states[unsigned(state)]["first_edge"]
        while edge >= 0 and edges[unsigned(edge)]["symbol"] != symbol:
            edge = edges[unsigned(edge)]["next"]
        return edge

    def attach(state: int, symbol: int, target: int, free: int) -> int:
        if state == 0:
            edges[symbol]["target"] = target
            return free
        added = edges[unsigned(free)]
        owner = states[unsigned(state)]
        added["symbol"] = symbol
        added["target"] = target
        added["next"] = owner["first_edge"]
        owner["first_edge"] = free
        return free + 1

    last = 0
    state_count = 1
    free = alphabet
    phrases = 0
    phrase_length = 0
    for symbol in symbols:
        new = state_count
        state = last
        edge = -1
        state_count += 1
        states[new]["length"] = states[last]["length"] + 1
        states[new]["link"] = 0
        states[new]["first_edge"] = -1
        while state >= 0:
            edge = find(state, symbol)
            if edge >= 0:
                break
            free = attach(state, symbol, new, free)
            state = states[unsigned(state)]["link"]
        if state >= 0:
            target = edges[edge]["target"]
            states[new]["link"] = target
            if states[target]["length"] != states[state]["length"] + 1:
                clone = state_count
                state_count += 1
                states[clone]["length"] = states[state]["length"] + 1
                states[clone]["link"] = states[target]["link"]
                states[clone]["first_edge"] = -1
                copied = states[target]["first_edge"]
                while copied >= 0:
                    free = attach(clone, edges[copied]["symbol"], edges[copied]["target"], free)
                    copied = edges[copied]["next"]
                while edges[edge]["target"] == target:
                    edges[edge]["target"] = clone
                    state = states[state]["link"]
                    if state < 0:
                        break
                    edge = find(state, symbol)
                states[target]["link"] = clone
                states[new]["link"] = clone
        last = new
        # The suffix link is the longest suffix seen before. A phrase ends once it outgrows that.
        phrase_length += 1
        if phrase_length > states[states[new]["link"]]["length"]:
            phrases += 1
            phrase_length = 0
    return phrases + (phrase_length > 0)
