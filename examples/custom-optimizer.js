// An optimizer of your own, here a (1 + λ) evolution strategy, beside a built-in one:
//   bfo-bench classical --dims 5 --runs 3 --optimizer examples/custom-optimizer.js cmaes --set offspring=8
export default {
  name: "one-plus-lambda",
  knobs: {
    offspring: { default: 4, description: "children of each generation", min: 1, integer: true },
  },

  create({ lower, upper, start, random }, { offspring }) {
    const anywhere = () => lower.map((bound, j) => bound + random.uniform() * (upper[j] - bound));
    let state = { parent: start ?? anywhere(), value: Infinity, stepSize: 0.2 };
    const mutate = () => state.parent.map((x, j) => x + state.stepSize * (upper[j] - lower[j]) * random.normal());

    return {
      ask: () => (state.value === Infinity ? [state.parent] : Array.from({ length: offspring }, mutate)),

      tell(values, points) {
        const best = values.indexOf(Math.min(...values));
        if (values[best] < state.value)
          state = { parent: points[best], value: values[best], stepSize: 1.3 * state.stepSize };
        else if (state.value === Infinity) state.parent = anywhere();
        else state.stepSize *= 0.85;
      },

      // Optional: with these, --resume continues a trial from its checkpoint.
      saveState: () => state,
      loadState(saved) {
        state = saved;
      },
    };
  },
};
