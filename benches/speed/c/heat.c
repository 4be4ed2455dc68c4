/* The sweeps of `heat` on one core, with nothing but the stencil: `heat N SWEEPS`. */
#include "farm.h"

static void sweep(int n, const double *restrict old, double *restrict new) {
    for (long i = 1; i < n - 1; i++)
        for (long at = i * n + 1; at < (i + 1) * n - 1; at++)
            new[at] = 0.25 * (old[at - n] + old[at + n] + old[at - 1] + old[at + 1]);
}

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    long n = farm.n;
    double *grids[2];
    for (int grid = 0; grid < 2; grid++) {
        grids[grid] = malloc(n * n * sizeof(double));
        for (long at = 0; at < n * n; at++) grids[grid][at] = at < n;
    }
    double started = farm_clock();
    for (int k = 0; k < farm.iterations; k++) sweep(n, grids[k % 2], grids[1 - k % 2]);
    return farm_finish(farm, started, grids[0][n + n / 2]);
}
