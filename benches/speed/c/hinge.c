/* Trains a linear classifier on N samples, by gradient descent on the squared hinge loss. */
#include "farm.h"
#include <math.h>

typedef struct {
    float features[6], label;
} Sample;

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    Sample *samples = malloc(sizeof *samples * farm.count);
    for (int i = 0; i < farm.count; i++) {
        for (int j = 0; j < 6; j++) samples[i].features[j] = 2 * drand48() - 1;
        samples[i].label = 2 * drand48() - 1;
    }
    float weights[6] = {1, 1, 1, 1, 1, 1};

    double started = farm_clock();
    for (int k = 0; k < farm.iterations; k++) {
        MPI_Bcast(weights, 6, MPI_FLOAT, 0, MPI_COMM_WORLD);
        float part[6] = {0}, sum[6];
        for (int i = 0; i < farm.count; i++) {
            float score = 0;
            for (int j = 0; j < 6; j++) score += weights[j] * samples[i].features[j];
            float pull = samples[i].label * fmaxf(1 - samples[i].label * score, 0);
            for (int j = 0; j < 6; j++) part[j] += pull * samples[i].features[j];
        }
        /* A copy, so that the compiler may keep `part` in registers. */
        float reply[6] = {part[0], part[1], part[2], part[3], part[4], part[5]};
        MPI_Reduce(reply, sum, 6, MPI_FLOAT, MPI_SUM, 0, MPI_COMM_WORLD);
        for (int j = 0; j < 6 && farm.rank == 0; j++) weights[j] += 0.1f * sum[j] / farm.n;
    }
    return farm_finish(farm, started, weights[0]);
}
