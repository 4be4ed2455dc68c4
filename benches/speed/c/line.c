/* Fits a line to N weighted points, by gradient descent on the pseudo-Huber loss. */
#include "farm.h"
#include <math.h>

typedef struct {
    double x, y, weight;
} Point;

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    Point *points = malloc(sizeof *points * farm.count);
    for (int i = 0; i < farm.count; i++) points[i] = (Point){2 * drand48() - 1, 2 * drand48() - 1, 2 * drand48()};
    double line[2] = {1, 1};

    double started = farm_clock();
    for (int k = 0; k < farm.iterations; k++) {
        MPI_Bcast(line, 2, MPI_DOUBLE, 0, MPI_COMM_WORLD);
        double offset = 0, slope = 0, gradient[2];
        for (int i = 0; i < farm.count; i++) {
            double residual = line[0] + line[1] * points[i].x - points[i].y;
            double pull = points[i].weight * residual / sqrt(1 + residual * residual);
            offset += pull, slope += pull * points[i].x;
        }
        MPI_Reduce((double[]){offset, slope}, gradient, 2, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
        for (int i = 0; i < 2 && farm.rank == 0; i++) line[i] -= 0.1 * gradient[i] / farm.n;
    }
    return farm_finish(farm, started, line[0]);
}
