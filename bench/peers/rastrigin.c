/* Shifted and rotated Rastrigin in plain scalar C: `rastrigin <dim> <count>` reads the shift, the matrix and the points
   as float64, and prints the least seconds for one evaluation and then each value. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double rastrigin(const double *x, const double *shift, const double *matrix, int dim) {
  double shifted[dim], sum = 0;
  for (int j = 0; j < dim; j++) shifted[j] = x[j] - shift[j];
  for (int i = 0; i < dim; i++) {
    double z = 0;
    for (int j = 0; j < dim; j++) z += matrix[i * dim + j] * shifted[j];
    sum += z * z - 10 * cos(2 * M_PI * z) + 10;
  }
  return sum;
}

static double cpu_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
  return now.tv_sec + now.tv_nsec * 1e-9;
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  int dim = atoi(argv[1]), count = atoi(argv[2]);
  size_t length = (size_t)dim * (1 + dim + count);
  double *shift = malloc(length * sizeof(double)), *matrix = shift + dim, *points = matrix + dim * dim;
  double *values = malloc(count * sizeof(double)), least = INFINITY;
  if (fread(shift, sizeof(double), length, stdin) != length) return 1;
  for (int round = 0; round < 200; round++) {
    double start = cpu_seconds();
    for (int p = 0; p < count; p++) values[p] = rastrigin(points + p * dim, shift, matrix, dim);
    least = fmin(least, cpu_seconds() - start);
  }
  printf("%g\n", least / count);
  for (int p = 0; p < count; p++) printf("%.17g\n", values[p]);
  return 0;
}
