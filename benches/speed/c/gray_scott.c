/* The example's reaction, on a slab for each rank, with ghost cells and two copies of each field. */
#include "farm.h"
#include <string.h>

static void fill_ghosts(double *field, long n, long depth, int below, int above) {
    long line = n + 2, plane = line * line;
    for (long z = 1; z <= depth; z++) {
        double *cells = field + z * plane;
        memcpy(cells, cells + n * line, line * sizeof(double));
        memcpy(cells + (n + 1) * line, cells + line, line * sizeof(double));
    }
    MPI_Sendrecv(field + plane, plane, MPI_DOUBLE, below, 0, field + (depth + 1) * plane, plane,
                 MPI_DOUBLE, above, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Sendrecv(field + depth * plane, plane, MPI_DOUBLE, above, 0, field, plane,
                 MPI_DOUBLE, below, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

#define LAPLACIAN(f) (f[i - plane] + f[i + plane] + f[i - line] + f[i + line] + f[i - 1] + f[i + 1] - 6 * f[i])

/* Each row gets its own two ghosts while it is in the cache. */
static __attribute__((noinline)) void step(const double *restrict u, const double *restrict v,
        double *restrict next_u, double *restrict next_v, long n, long depth) {
    long line = n + 2, plane = line * line;
    for (long z = 1; z <= depth; z++)
        for (long y = 1; y <= n; y++) {
            long row = z * plane + y * line;
            for (long i = row + 1; i <= row + n; i++) {
                double reaction = u[i] * v[i] * v[i];
                next_u[i] = u[i] + (0.16 * LAPLACIAN(u) - reaction + 0.03 * (1 - u[i]));
                next_v[i] = v[i] + (0.08 * LAPLACIAN(v) + reaction - 0.09 * v[i]);
            }
            next_u[row] = next_u[row + n], next_u[row + n + 1] = next_u[row + 1];
            next_v[row] = next_v[row + n], next_v[row + n + 1] = next_v[row + 1];
        }
}

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    int size;
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    long n = farm.n, depth = n / size, cells = (depth + 2) * (n + 2) * (n + 2);
    /* u, v and their next values, end to end so that they don't meet in the cache. */
    double *all = malloc(4 * cells * sizeof(double));
    for (long i = 0; i < 4 * cells; i++) all[i] = i / cells % 2 ? 0.25 * (i % 10 == 0) : 1;
    double started = farm_clock();
    for (int turn = 0; turn < farm.iterations; turn++) {
        double *now = all + turn % 2 * 2 * cells, *next = all + (1 - turn % 2) * 2 * cells;
        for (int field = 0; field < 2; field++)
            fill_ghosts(now + field * cells, n, depth, (farm.rank + size - 1) % size, (farm.rank + 1) % size);
        step(now, now + cells, next, next + cells, n, depth);
    }
    return farm_finish(farm, started, all[cells / 2]);
}
