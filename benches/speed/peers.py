"""What Python's libraries take, for the benchmark: `peers.py NAME ARGUMENTS` prints seconds."""

import sys
import time

import numpy


def timed(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def make(stem, rows):
    """Writes rows of 16 numbers as STEM.csv and STEM.npy."""
    import pandas

    values = numpy.random.default_rng(1).normal(size=(int(rows), 16))
    numpy.save(stem + ".npy", values)
    columns = [f"x{column}" for column in range(16)]
    pandas.DataFrame(values, columns=columns).to_csv(stem + ".csv", index=False, float_format="%.9g")
    return 0


def read_csv(path):
    import pandas

    return timed(lambda: pandas.read_csv(path))


def load(path):
    return timed(lambda: numpy.load(path))


def make_banded(path, rows, symmetry):
    """Five entries a row, with every digit, which make a positive definite matrix."""
    from scipy import io, sparse

    rows, random = int(rows), numpy.random.default_rng(1).random
    lower = sparse.diags([-random(rows - 1), -random(rows - 1000)], [-1, -1000])
    io.mmwrite(path, (lower + lower.T + sparse.diags(4 + random(rows))).tocsc(), symmetry=symmetry)
    return 0


def mmread(path):
    from scipy import io

    io._fast_matrix_market.PARALLELISM = 1
    return timed(lambda: io.mmread(path))


def dgemv(n, iterations):
    """A product with a dense matrix, by rows or by columns, whichever is quicker."""
    matrix = numpy.random.default_rng(1).normal(size=(int(n), int(n)))
    x, y = numpy.ones(int(n)), numpy.empty(int(n))
    products = lambda a: timed(lambda: [numpy.dot(a, x, out=y) for _ in range(int(iterations))])
    return min(products(matrix), products(matrix.T)) / int(iterations)


def make_points(path, rows, columns):
    numpy.save(path, numpy.random.default_rng(1).normal(size=(int(rows), int(columns))))
    return 0


def lloyd(path, k):
    """An iteration: the difference between a long fit and a short one."""
    from sklearn.cluster import KMeans

    points = numpy.load(path)
    start = points[:: len(points) // int(k)][: int(k)]
    fit = lambda steps: KMeans(int(k), init=start, n_init=1, max_iter=steps, tol=0, algorithm="lloyd").fit(points)
    fit(1)
    return (timed(lambda: fit(12)) - timed(lambda: fit(2))) / 10


print(globals()[sys.argv[1]](*sys.argv[2:]))
