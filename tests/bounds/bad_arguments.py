"""Arguments that are wrong, or at the edge of what is right, made from valid ones."""

import numpy as np

INTEGERS = [0, 1, 2, -1, -7, 2**31 - 1, 2**32 + 1, 2**61 + 1, 2**63 - 1, 2**63 + 1, -(2**63), 10**30, 2.5, np.nan]
INTEGERS += [True, np.int8(127), np.uint8(3), np.uint64(3)]
FLOATS = [0.0, -1.0, np.nan, np.inf, -np.inf, 5e-324, 1e-200, 1e-20, 1e-6, 1e6, -1e6, 1e17, 1e200, -1e308, 1e308]
AMOUNTS_OF_WORK = ("niter", "levels", "sources")  # a huge one is right, and takes for ever


def spoil(call, random):
    """Replace one argument, anywhere in the tree. Returns what was done, in words."""
    leaves = [(owner, key) for owner, key in call.leaves() if key not in AMOUNTS_OF_WORK]
    owner, key = leaves[random.integers(len(leaves))]
    owner.arguments[key] = value = _spoilt(owner.arguments[key], random)
    with np.printoptions(threshold=6, edgeitems=2):
        return (
            f"argument {key} of {getattr(owner.function, '__name__', 'a function')} is {' '.join(repr(value).split())}"
        )


def _spoilt(value, random):
    def pick(choices):
        return choices[random.integers(len(choices))]

    if isinstance(value, tuple) and value:
        k = random.integers(len(value))
        changed = (*value[:k], _spoilt(value[k], random), *value[k + 1 :])
        return pick([changed, changed, changed, value[1:], (*value, 1), (*value, 3), value[::-1]])
    if isinstance(value, np.ndarray) and value.size and value.ndim:
        with np.errstate(all="ignore"):
            return pick(_arrays(value, random.integers(value.ndim), pick))()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    return pick(INTEGERS if isinstance(value, int) else FLOATS)


def _arrays(x, axis, pick):
    special = pick(FLOATS) if x.dtype.kind != "i" else pick([0, -1, -9, 9, 2**31, 2**62, -(2**63)])
    is_chosen = np.arange(x.size).reshape(x.shape) == pick(range(x.size))
    return [
        *[lambda: np.where(is_chosen, special, x)] * 3,
        lambda: np.where(is_chosen, x, special),
        *[lambda: x * special] * 2,
        lambda: x + special,
        lambda: x.take([], axis),
        lambda: x.take([0], axis),
        lambda: np.delete(x, 0, axis),
        lambda: np.repeat(x, 2, axis),
        lambda: x[..., None],
        lambda: x[0, ...],
        lambda: x.T,
        lambda: np.asfortranarray(x[::-1])[::-1],
        lambda: np.broadcast_to(x, x.shape),  # read-only
        lambda: np.ma.masked_array(x, is_chosen),
        lambda: x.astype(x.dtype.newbyteorder()),
        lambda: x.real.astype(pick([bool, np.uint8, np.float16])),
        lambda: x * 1j,
    ]
