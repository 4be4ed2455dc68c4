/* A small body among N large ones, by Newton's law, with the map and the sum fused. */
#include "farm.h"
#include <math.h>

typedef struct {
    double x, y, z, mass;
} Body;

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    Body *bodies = malloc(sizeof *bodies * farm.count);
    for (int i = 0; i < farm.count; i++)
        bodies[i] = (Body){2 * drand48() - 1, 2 * drand48() - 1, 2 * drand48() - 1, 1.0 / farm.n};
    double position[3] = {4, 0, 0}, velocity[3] = {0, 0.5, 0}, dt = 1e-3;

    double started = farm_clock();
    for (int k = 0; k < farm.iterations; k++) {
        MPI_Bcast(position, 3, MPI_DOUBLE, 0, MPI_COMM_WORLD);
        double ax = 0, ay = 0, az = 0, a[3];
        for (int i = 0; i < farm.count; i++) {
            double dx = bodies[i].x - position[0], dy = bodies[i].y - position[1], dz = bodies[i].z - position[2];
            double r2 = dx * dx + dy * dy + dz * dz, pull = bodies[i].mass / (r2 * sqrt(r2));
            ax += pull * dx, ay += pull * dy, az += pull * dz;
        }
        MPI_Reduce((double[]){ax, ay, az}, a, 3, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
        for (int i = 0; i < 3 && farm.rank == 0; i++) position[i] += (velocity[i] += a[i] * dt) * dt;
    }
    return farm_finish(farm, started, position[0]);
}
