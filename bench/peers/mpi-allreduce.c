/* Prints the median microseconds of an in-place MPI_Allreduce. Arguments: the doubles in the buffer, and the calls. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static int ascending(const void *a, const void *b) {
  double difference = *(const double *)a - *(const double *)b;
  return (difference > 0) - (difference < 0);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank, length = atoi(argv[1]), calls = atoi(argv[2]);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  double *values = calloc(length, sizeof(double)), *seconds = calloc(calls, sizeof(double));
  for (int call = 0; call < calls; call++) {
    double start = MPI_Wtime();
    MPI_Allreduce(MPI_IN_PLACE, values, length, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    seconds[call] = MPI_Wtime() - start;
  }
  qsort(seconds, calls, sizeof(double), ascending);
  if (rank == 0) printf("%f\n", seconds[calls / 2] * 1e6);
  MPI_Finalize();
}
