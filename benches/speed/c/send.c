/* Each of N elements sends a number to so many random ones: `send N ITERATIONS EACH`. The messages are
   bucketed by rank, exchanged, and sorted by element. All memory is made once. */
#include "farm.h"
#include <string.h>

typedef struct __attribute__((packed)) {
    unsigned element;
    double value;
} Message;

static void *touched(size_t bytes) { return memset(malloc(bytes), 1, bytes); }

int main(int argc, char **argv) {
    Farm farm = farm_start(argc, argv);
    int size, each = atoi(argv[3]);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    unsigned share = farm.n / size, count = share * each, room = count + count / 10;
    unsigned *targets = touched(count * sizeof(unsigned)), *ends = touched(share * sizeof(unsigned));
    Message *outgoing = touched(count * sizeof(Message)), *incoming = touched(room * sizeof(Message));
    double *sorted = touched(room * sizeof(double));
    srandom(farm.rank + 1);
    for (unsigned i = 0; i < count; i++) targets[i] = random() % farm.n;
    MPI_Datatype type;
    MPI_Type_contiguous(sizeof(Message), MPI_BYTE, &type);
    MPI_Type_commit(&type);

    double started = farm_clock();
    for (int turn = 0; turn < farm.iterations; turn++) {
        int sent[size], sent_at[size], next[size], got[size], got_at[size];
        memset(sent, 0, sizeof sent);
        for (unsigned i = 0; i < count; i++) sent[targets[i] / share]++;
        MPI_Alltoall(sent, 1, MPI_INT, got, 1, MPI_INT, MPI_COMM_WORLD);
        unsigned total = 0;
        for (int rank = 0, at = 0; rank < size; at += sent[rank], total += got[rank++])
            sent_at[rank] = next[rank] = at, got_at[rank] = total;
        for (unsigned i = 0; i < count; i++)
            outgoing[next[targets[i] / share]++] = (Message){targets[i] % share, i};
        MPI_Alltoallv(outgoing, sent, sent_at, type, incoming, got, got_at, type, MPI_COMM_WORLD);

        memset(ends, 0, share * sizeof(unsigned));
        for (unsigned i = 0; i < total; i++) ends[incoming[i].element]++;
        for (unsigned element = 0, start = 0; element < share; element++) {
            unsigned own = ends[element];
            ends[element] = start, start += own;
        }
        for (unsigned i = 0; i < total; i++) sorted[ends[incoming[i].element]++] = incoming[i].value;
    }
    return farm_finish(farm, started, sorted[count / 2]);
}
