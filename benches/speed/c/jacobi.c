/* Jacobi's method by columns, with the map and the sum fused. */
#include "farm.h"
#include <string.h>

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    int n = farm.n;
    double *restrict c = malloc(sizeof *c * n * farm.count);
    double *restrict x = malloc(sizeof *x * n), *restrict d = malloc(sizeof *d * n);
    double *restrict part = calloc(n, sizeof *part), *restrict sum = malloc(sizeof *sum * n);
    for (int i = 0; i < n; i++) x[i] = d[i] = 1 + (n - 1.0) / (n + i + 1);
    for (long j = 0; j < farm.count; j++)
        for (int i = 0; i < n; i++) c[j * n + i] = i == farm.first + j ? 0 : -1.0 / (n + i + 1);

    double started = farm_clock(), step = 0;
    for (int k = 0; k < farm.iterations; k++) {
        MPI_Bcast(x, n, MPI_DOUBLE, 0, MPI_COMM_WORLD);
        memset(part, 0, sizeof *part * n);
        for (long j = 0; j < farm.count; j++) {
            double factor = x[farm.first + j];
            for (int i = 0; i < n; i++) part[i] += factor * c[j * n + i];
        }
        MPI_Reduce(part, sum, n, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
        if (farm.rank > 0) continue;
        step = 0;
        for (int i = 0; i < n; i++) {
            double next = sum[i] + d[i];
            step += (next - x[i]) * (next - x[i]);
            x[i] = next;
        }
    }
    return farm_finish(farm, started, step);
}
