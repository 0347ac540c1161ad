// One of pagmo's optimizers on shifted and rotated Rastrigin: `pagmo <cmaes|de1220> <dim> <population> <evaluations>`
// reads the shift and the matrix as float64, and prints the least seconds for one evaluation.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <string>

#include <pagmo/algorithm.hpp>
#include <pagmo/algorithms/cmaes.hpp>
#include <pagmo/algorithms/de1220.hpp>
#include <pagmo/population.hpp>
#include <pagmo/problem.hpp>

using pagmo::vector_double;

struct Rastrigin {
  vector_double shift, matrix;

  vector_double fitness(const vector_double &x) const {
    const size_t dim = x.size();
    double sum = 0;
    for (size_t i = 0; i < dim; i++) {
      double z = 0;
      for (size_t j = 0; j < dim; j++) z += matrix[i * dim + j] * (x[j] - shift[j]);
      sum += z * z - 10 * std::cos(2 * M_PI * z) + 10;
    }
    return {sum};
  }

  std::pair<vector_double, vector_double> get_bounds() const {
    return {vector_double(shift.size(), -5.12), vector_double(shift.size(), 5.12)};
  }
};

int main(int argc, char **argv) {
  if (argc != 5) return 2;
  const size_t dim = std::stoul(argv[2]), size = std::stoul(argv[3]);
  const unsigned generations = std::stoul(argv[4]) / size;
  Rastrigin rastrigin{vector_double(dim), vector_double(dim * dim)};
  for (auto *numbers : {&rastrigin.shift, &rastrigin.matrix}) {
    if (std::fread(numbers->data(), sizeof(double), numbers->size(), stdin) != numbers->size()) return 1;
  }
  double least = INFINITY;
  for (unsigned seed = 1; seed <= 3; seed++) {
    const pagmo::algorithm algorithm =
        std::string(argv[1]) == "cmaes"
            ? pagmo::algorithm(pagmo::cmaes(generations, -1, -1, -1, -1, 0.2, 0, 0, false, true, seed))
            : pagmo::algorithm(pagmo::de1220(generations, pagmo::de1220_statics<void>::allowed_variants, 1, 0, 0, false, seed));
    const std::clock_t start = std::clock();
    const auto evolved = algorithm.evolve(pagmo::population(rastrigin, size, seed));
    least = std::min(least, double(std::clock() - start) / CLOCKS_PER_SEC / evolved.get_problem().get_fevals());
  }
  std::printf("%g\n", least);
}
