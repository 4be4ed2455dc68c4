/* OpenBLAS's product of an N x N matrix and a vector. Prints seconds, and the kernel it chose. */
#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int argc, char **argv) {
    long n = atoi(argv[1]), iterations = atoi(argv[2]);
    double *a = malloc(sizeof *a * n * n), *x = malloc(sizeof *x * n), *y = malloc(sizeof *y * n);
    for (long i = 0; i < n * n; i++) a[i] = x[i % n] = 1.0 / (n + i % n);
    double started = now();
    for (int k = 0; k < iterations; k++)
        cblas_dgemv(CblasColMajor, CblasNoTrans, n, n, 1, a, n, x, 1, 0, y, 1);
    printf("%g %s\n", (now() - started) / iterations, openblas_get_corename());
}
