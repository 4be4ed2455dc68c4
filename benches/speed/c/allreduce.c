/* What a user would write by hand: every rank gets the sum of N doubles, and computes with it. */
#include "farm.h"

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    double *x = calloc(farm.n, sizeof *x), *part = calloc(farm.n, sizeof *part), started = 0;
    /* The first iteration opens the connections, and is left out. */
    for (int k = -1; k < farm.iterations; k++) {
        for (int i = 0; i < farm.n; i++) part[i] = 0.01 * x[i] + 1;
        MPI_Allreduce(part, x, farm.n, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
        if (k == -1) started = MPI_Wtime();
    }
    return farm_finish(farm, started, x[0]);
}
