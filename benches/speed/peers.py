"""What Python's libraries take, for the benchmark: `peers.py NAME ARGUMENTS` prints seconds."""

import sys
import time

import numpy


def timed(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def make(stem, rows):
    """Writes rows of 16 numbers in each format, with 64 row groups or chunks where it has them."""
    import h5py
    import pandas

    values = numpy.random.default_rng(1).normal(size=(int(rows), 16))
    numpy.save(stem + ".npy", values)
    columns = [f"x{column}" for column in range(16)]
    frame, group = pandas.DataFrame(values, columns=columns), -(-int(rows) // 64)
    frame.to_csv(stem + ".csv", index=False, float_format="%.9g")
    frame.to_parquet(stem + ".parquet", row_group_size=group)
    frame.to_parquet(stem + ".whole.parquet")
    for name, options in [("", dict(chunks=(group, 16))), (".whole", {}), (".gzip", dict(compression="gzip"))]:
        with h5py.File(stem + name + ".h5", "w") as file:
            file.create_dataset("points", data=values, **options)
    return 0


def read_csv(path):
    import pandas

    return timed(lambda: pandas.read_csv(path))


def read_parquet(path):
    import pyarrow.parquet

    pyarrow.set_cpu_count(1)
    return timed(lambda: pyarrow.parquet.ParquetFile(path).read(use_threads=False))


def read_hdf5(path):
    import h5py

    return timed(lambda: h5py.File(path)["points"][:])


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


def make_edges(path, nodes):
    """Ten edges a node, in no order. The degrees follow a power law, and not the nodes' numbers."""
    import pandas

    nodes, random = int(nodes), numpy.random.default_rng(1)
    ends = [random.permutation(nodes)[(nodes * random.random(10 * nodes) ** power).astype(int)] for power in (2, 4)]
    pandas.DataFrame(numpy.column_stack(ends)).to_csv(path, sep="\t", header=False, index=False)
    return 0


def pagerank(path):
    """A sweep, with the shares of each node's score worked into the matrix beforehand."""
    import pandas
    from scipy import sparse

    sources, targets = pandas.read_csv(path, sep="\t", header=None, dtype="int32").to_numpy().T
    n = max(sources.max(), targets.max()) + 1
    steps = sparse.csr_array((0.85 / numpy.bincount(sources)[sources], (targets, sources)), shape=(n, n))

    def sweeps():
        scores = numpy.full(n, 1 / n)
        for _ in range(30):
            last, scores = scores, steps @ scores
            scores += (1 - scores.sum()) / n
            last -= scores
            numpy.abs(last, out=last).sum()

    return timed(sweeps) / 30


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


def make_blobs(points, means, rows, columns, k):
    random = numpy.random.default_rng(1)
    centres = 1.5 * random.normal(size=(int(k), int(columns)))
    numpy.save(points, centres[random.integers(int(k), size=int(rows))] + random.normal(size=(int(rows), int(columns))))
    numpy.save(means, centres + random.normal(size=centres.shape))
    return 0


def fitted_mixture(points, means, steps):
    """From the start that the example `mixture` takes."""
    from sklearn.mixture import GaussianMixture

    stretches = [points[at * len(points) // 8 : (at + 1) * len(points) // 8][:128] for at in range(8)]
    precisions = numpy.ones_like(means) / (numpy.concatenate(stretches).var(axis=0) + 1e-6)
    start = dict(weights_init=numpy.full(len(means), 1 / len(means)), means_init=means, precisions_init=precisions)
    return GaussianMixture(len(means), covariance_type="diag", max_iter=steps, tol=0, init_params="random_from_data", **start).fit(points)


def em(points, means):
    """An iteration: the difference between a long fit and a short one."""
    points, means = numpy.load(points), numpy.load(means)
    fitted_mixture(points[:1000], means, 1)
    return (timed(lambda: fitted_mixture(points, means, 7)) - timed(lambda: fitted_mixture(points, means, 1))) / 6


def em_difference(points, means, ours):
    fit = fitted_mixture(numpy.load(points), numpy.load(means), 12)
    return abs(numpy.load(ours) - numpy.column_stack([fit.weights_, fit.means_, fit.covariances_])).max()


print(globals()[sys.argv[1]](*sys.argv[2:]))
