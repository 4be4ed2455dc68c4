/* The kernels of `functions.rs`, one of which -DMIXTURE, -DLOGISTIC or -DBOX_MULLER chooses. Each
   coordinate has an array of its own, which is the quickest layout for C. */
#include "farm.h"
#include <math.h>

#ifdef LOGISTIC
typedef float Real;
#else
typedef double Real;
#endif

static Real *drawn(int n, double low, double high) {
    Real *values = malloc(n * sizeof *values);
    for (int i = 0; i < n; i++) values[i] = low + (high - low) * drand48();
    return values;
}

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    int n = farm.n;
    Real s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0;
#if defined MIXTURE
    Real *xs = drawn(n, -3, 3), state[] = {0.2, -1, -0.5, 0.3, 1, -0.7};
#elif defined LOGISTIC
    Real *a = drawn(n, -1, 1), *b = drawn(n, -1, 1), *c = drawn(n, -1, 1), *label = drawn(n, -1, 1);
    Real state[] = {1, -2, 0.5};
#else
    Real *u = drawn(n, 0.001, 0.999), *v = drawn(n, 0.001, 0.999), state[] = {2 * M_PI, 2 * M_PI};
#endif
    double started = farm_clock();
    for (int k = 0; k < farm.iterations; k++) {
        MPI_Bcast(state, sizeof state, MPI_BYTE, 0, MPI_COMM_WORLD);
        for (int i = 0; i < n; i++) {
#if defined MIXTURE
            Real x = xs[i], p0 = state[0] * exp(state[2] * (x - state[1]) * (x - state[1]));
            Real p1 = state[3] * exp(state[5] * (x - state[4]) * (x - state[4])), r = p0 / (p0 + p1);
            s0 += log(p0 + p1), s1 += r, s2 += r * x, s3 += r * x * x;
            s4 += (1 - r) * x, s5 += (1 - r) * x * x;
#elif defined LOGISTIC
            Real odds = expf(-label[i] * (state[0] * a[i] + state[1] * b[i] + state[2] * c[i]));
            Real pull = label[i] * odds / (1 + odds);
            s0 += log1pf(odds), s1 += pull * a[i], s2 += pull * b[i], s3 += pull * c[i];
#else
            /* Of one and the same angle, GCC would make a call of sincos, which it can't vectorise. */
            Real radius = sqrt(-2 * log(u[i]));
            s0 += radius * cos(state[0] * v[i]), s1 += radius * sin(state[1] * v[i]);
#endif
        }
    }
    return farm_finish(farm, started, s0 + s1 + s2 + s3 + s4 + s5);
}
