/* The limit of a dense product: reads an N x N matrix in huge pages, and does next to nothing with
 * it. Prints the seconds of a pass, for the number of streams that was quickest. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

typedef unsigned long Line __attribute__((vector_size(64)));

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static inline double seconds(const Line *lines, long count, int streams, int passes) {
    double started = now();
    for (int k = 0; k < passes; k++) {
        Line bits = {0};
        for (long i = 0; i < count / streams; i++)
            for (int s = 0; s < streams; s++) bits ^= lines[s * (count / streams) + i];
        /* The result is used, and the memory may have changed. */
        __asm__ volatile("" : : "m"(bits) : "memory");
    }
    return (now() - started) / passes;
}

int main(int argc, char **argv) {
    long n = atoi(argv[1]), passes = atoi(argv[2]), bytes = 8 * n * n, count = bytes / sizeof(Line);
    Line *lines = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(lines, bytes, MADV_HUGEPAGE);
    for (long i = 0; i < count; i++) lines[i] = (Line){i};
    printf("%g\n", fmin(fmin(seconds(lines, count, 1, passes), seconds(lines, count, 2, passes)),
                        fmin(seconds(lines, count, 4, passes), seconds(lines, count, 8, passes))));
}
