"""Floquet multipliers: the eigenvalues of a product of matrices, which is formed only when that is safe."""

import numpy as np

from continuation.orbits.chain import reflect
from continuation.problem import eigenvalues
from continuation.spectrum import Spectrum
from symbolic.codegen import jit
from symbolic.system import Array

_SAFE_GROWTH = 3e4
_LARGEST_EXPONENT = 200.0


def multipliers(response: Array, sizes: Array, velocity: Array | None = None) -> Spectrum:
    """The multipliers of a chain, without the trivial one if given a free cycle's velocity at each link's
    end.

    `sizes` balances the links, so that a state with a wide range is not taken for a sign of growth.
    """
    links = response[:, -1, :, : response.shape[2]] * (sizes / sizes[:, None])
    if velocity is not None:
        links = _across_flow(links, velocity / sizes)
    monodromy, growth = _product(links)
    if not growth < _SAFE_GROWTH:
        monodromy = _graded_product(links)
    return eigenvalues(monodromy, discrete=True)


@jit
def _across_flow(links: Array, velocity: Array) -> Array:
    """Each link between the planes orthogonal to the flow at its ends, which deflates the multiplier 1."""
    count, size, _ = links.shape
    mirrors = np.empty((count, size))
    for i in range(count):
        speed = 0.0
        for r in range(size):
            speed += velocity[i, r] ** 2
        for r in range(size):
            mirrors[i, r] = velocity[i, r] / np.sqrt(speed)
        mirrors[i, 0] += 1.0 if mirrors[i, 0] >= 0 else -1.0
        length = np.sqrt(abs(mirrors[i, 0]))
        for r in range(size):
            mirrors[i, r] /= length
    result, turned = np.empty((count, size - 1, size - 1)), np.empty((size, size))
    for i in range(count):
        for r in range(size):
            along = 0.0
            for c in range(size):
                along += links[i, r, c] * mirrors[i - 1, c]
            for c in range(size):
                turned[r, c] = links[i, r, c] - along * mirrors[i - 1, c]
        for c in range(1, size):
            along = 0.0
            for r in range(size):
                along += mirrors[i, r] * turned[r, c]
            for r in range(1, size):
                result[i, r - 1, c - 1] = turned[r, c] - along * mirrors[i, r]
    return result


@jit(fastmath={"contract"})
def _multiply(left: Array, right: Array, out: Array) -> float:
    """out = left right, in the leading columns of out. Returns the largest entry."""
    size, largest = len(left), 0.0
    for r in range(size):
        for c in range(size):
            out[r, c] = 0.0
        for k in range(size):
            for c in range(size):
                out[r, c] += left[r, k] * right[k, c]
        for c in range(size):
            largest = max(largest, abs(out[r, c]))
    return largest


@jit
def _product(links: Array) -> tuple[Array, float]:
    """The plain product, and the factor by which a rounding error on the way can have grown."""
    count, size, _ = links.shape
    product, spare, before = np.eye(size), np.empty((size, size)), np.empty(count)
    for i in range(count):
        before[i] = _multiply(links[i], product, spare)
        product, spare = spare, product
    rest, growth = np.eye(size), before[count - 1]
    for i in range(count - 1, 0, -1):
        growth = max(growth, _multiply(rest, links[i], spare) * before[i - 1])
        rest, spare = spare, rest
        if not growth < _SAFE_GROWTH:
            break
    return product, growth


@jit
def _graded_product(links: Array) -> Array:
    """A block-diagonal matrix with the product's eigenvalues, by orthogonal iteration through the chain.

    Each link becomes triangular in a moving orthonormal frame. After a few rounds the frame returns to
    itself except within groups of multipliers of similar modulus, and each group's block is multiplied out
    alone. This is the periodic Schur form (Lust, Int. J. Bifurc. Chaos 11, 2001), reached without shifts.
    """
    count, size, _ = links.shape
    frame, first, triangles = np.eye(size), np.eye(size), np.empty((count, size, size))
    work, sums = np.empty((size, 2 * size)), np.empty(2 * size)
    for _ in range(4):
        first = frame.copy()
        for i in range(count):
            _multiply(links[i], frame, work)
            for r in range(size):
                for c in range(size):
                    work[r, size + c] = r == c
            for k in range(size):
                reflect(work, k, sums)
            for r in range(size):
                for c in range(size):
                    triangles[i, r, c], frame[c, r] = work[r, c], work[r, size + c]
    closure = np.empty((size, size))
    _multiply(first.T.copy(), frame, closure)
    result, low = np.zeros((size, size)), 0
    for high in range(1, size + 1):
        coupling = 0.0
        for r in range(high, size):
            for c in range(low, high):
                coupling = max(coupling, abs(closure[r, c]))
        if coupling < 1e-12:
            _block_product(triangles, closure, low, high, result)
            low = high
    return result


@jit
def _block_product(triangles: Array, closure: Array, low: int, high: int, result: Array) -> None:
    size = high - low
    block, spare, exponent = np.eye(size), np.empty((size, size)), 0.0
    for i in range(len(triangles) + 1):
        factor = triangles[i] if i < len(triangles) else closure
        largest = _multiply(factor[low:high, low:high].copy(), block, spare) + 1e-300
        exponent += np.log(largest)
        for r in range(size):
            for c in range(size):
                block[r, c] = spare[r, c] / largest
    for r in range(size):
        for c in range(size):
            result[low + r, low + c] = block[r, c] * np.exp(min(exponent, _LARGEST_EXPONENT))
