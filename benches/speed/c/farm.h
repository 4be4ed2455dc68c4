/* What the C baselines share. Each takes `N ITERATIONS` and prints seconds an iteration. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    int rank, n, iterations;
    /* This worker's share. Rank 0 is the master and has none. */
    int first, count;
} Farm;

static Farm farm_start(int argc, char **argv) {
    Farm farm = {.n = atoi(argv[1]), .iterations = atoi(argv[2])};
    int size;
#ifdef FUNNELED
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &(int){0});
#else
    MPI_Init(&argc, &argv);
#endif
    MPI_Comm_rank(MPI_COMM_WORLD, &farm.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (farm.rank > 0) {
        farm.first = (long)farm.n * (farm.rank - 1) / (size - 1);
        farm.count = (long)farm.n * farm.rank / (size - 1) - farm.first;
    }
    return farm;
}

static double farm_clock(void) {
    MPI_Barrier(MPI_COMM_WORLD);
    return MPI_Wtime();
}

/* Printing `result` keeps the compiler from dropping the work. */
static int farm_finish(Farm farm, double started, double result) {
    if (farm.rank == 0) printf("%g %.17g\n", (MPI_Wtime() - started) / farm.iterations, result);
    return MPI_Finalize();
}
