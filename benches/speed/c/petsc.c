/* PETSc's Krylov methods with PCJACOBI on the examples' Laplacian: `petsc SIDE ITERATIONS cg|bcgs|gmres`. */
#include <petscksp.h>

int main(int argc, char **argv) {
    PetscInt side = atoi(argv[1]), n = side * side * side, first, end, iterations;
    Mat a;
    Vec x, b;
    KSP solver;
    PC preconditioner;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(MatCreate(PETSC_COMM_WORLD, &a));
    PetscCall(MatSetSizes(a, PETSC_DECIDE, PETSC_DECIDE, n, n));
    PetscCall(MatSetType(a, MATAIJ));
    PetscCall(MatSeqAIJSetPreallocation(a, 7, NULL));
    PetscCall(MatMPIAIJSetPreallocation(a, 7, NULL, 3, NULL));
    PetscCall(MatGetOwnershipRange(a, &first, &end));
    for (PetscInt row = first; row < end; row++) {
        PetscCall(MatSetValue(a, row, row, 6, INSERT_VALUES));
        for (PetscInt stride = 1; stride < n; stride *= side) {
            PetscInt place = row / stride % side;
            if (place > 0) PetscCall(MatSetValue(a, row, row - stride, -1, INSERT_VALUES));
            if (place < side - 1) PetscCall(MatSetValue(a, row, row + stride, -1, INSERT_VALUES));
        }
    }
    PetscCall(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
    PetscCall(MatCreateVecs(a, &x, &b));
    PetscCall(VecSet(x, 1));
    PetscCall(MatMult(a, x, b));

    PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
    PetscCall(KSPSetOperators(solver, a, a));
    PetscCall(KSPSetType(solver, argv[3]));
    PetscCall(KSPGetPC(solver, &preconditioner));
    PetscCall(PCSetType(preconditioner, PCJACOBI));
    /* One iteration first, so that setting up is not timed. */
    PetscCall(KSPSetTolerances(solver, 0, 0, PETSC_DEFAULT, 1));
    PetscCall(KSPSolve(solver, b, x));
    PetscCall(KSPSetTolerances(solver, 0, 0, PETSC_DEFAULT, atoi(argv[2])));
    MPI_Barrier(PETSC_COMM_WORLD);
    double started = MPI_Wtime();
    PetscCall(KSPSolve(solver, b, x));
    double seconds = MPI_Wtime() - started;
    PetscCall(KSPGetIterationNumber(solver, &iterations));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%g\n", seconds / iterations));
    return PetscFinalize();
}
