/* For SimGrid, the messages of a stencil by hand: `halo N SWEEPS SECONDS`, where a rank's part
   of a sweep takes SECONDS. */
#include "farm.h"
#include <time.h>

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    int size;
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    int others[2] = {farm.rank > 0 ? farm.rank - 1 : MPI_PROC_NULL,
                     farm.rank < size - 1 ? farm.rank + 1 : MPI_PROC_NULL};
    double *rows = calloc(4 * farm.n, sizeof *rows), changed = 0;
    double started = 0;
    /* Two sweeps first, which bring the ranks into step. */
    for (int k = -2; k < farm.iterations; k++) {
        if (k == 0) started = MPI_Wtime();
        MPI_Request requests[4];
        for (int side = 0; side < 2; side++) {
            double *in = rows + side * farm.n, *out = rows + (2 + side) * farm.n;
            MPI_Irecv(in, farm.n, MPI_DOUBLE, others[side], 0, MPI_COMM_WORLD, &requests[side]);
            MPI_Isend(out, farm.n, MPI_DOUBLE, others[side], 0, MPI_COMM_WORLD, &requests[2 + side]);
        }
        MPI_Waitall(4, requests, MPI_STATUSES_IGNORE);
        nanosleep(&(struct timespec){.tv_nsec = 1e9 * atof(argv[3])}, NULL);
        MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    }
    return farm_finish(farm, started, changed);
}
