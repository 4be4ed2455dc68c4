/* An iteration that only moves N doubles down and N up. */
#include "farm.h"

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    double *x = calloc(farm.n, sizeof *x), *part = calloc(farm.n, sizeof *part);
    double started = farm_clock();
    for (int k = 0; k < farm.iterations; k++) {
#ifdef POINT_TO_POINT
        /* The same messages as bsf sends, for two ranks. */
        if (farm.rank == 0) MPI_Send(x, farm.n, MPI_DOUBLE, 1, 0, MPI_COMM_WORLD);
        MPI_Recv(x, farm.n, MPI_DOUBLE, 1 - farm.rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
#else
        MPI_Bcast(x, farm.n, MPI_DOUBLE, 0, MPI_COMM_WORLD);
#endif
        if (farm.rank > 0)
            for (int i = 0; i < farm.n; i++) part[i] = x[i] + 1;
#ifdef POINT_TO_POINT
        if (farm.rank > 0) MPI_Send(part, farm.n, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD);
#else
        MPI_Reduce(part, x, farm.n, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
#endif
    }
    return farm_finish(farm, started, x[0]);
}
