import { add, mul, mulAdd, splat, square } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";
import { rootPass, sinPiSquaredPass } from "./passes";

/** The square of the mean of √t (1 + sin²(50 t^0.2)), where t is the norm of each pair of neighbours; 0 if n is 1. */
export function schafferF7(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize, work: usize): void {
  const toNorms = (end - sums) * size;
  let at = work;
  for (let sum = sums; sum < end; sum += PAIR, z += stride) {
    for (let i: u32 = 1; i < size; i++, at += PAIR) {
      const t = f64x2.sqrt(add(square(coordinate(z, i - 1, scale)), square(coordinate(z, i, scale))));
      v128.store(at, t);
      v128.store(at + toNorms, t);
    }
  }
  rootPass(work, at, 0.2);
  sinPiSquaredPass(work, at, 50 / Math.PI);
  const share = splat(1 / <f64>max<u32>(size - 1, 1));
  for (at = work; sums < end; sums += PAIR) {
    let sum = splat(0);
    for (let i: u32 = 1; i < size; i++, at += PAIR)
      sum = mulAdd(f64x2.sqrt(v128.load(at + toNorms)), add(splat(1), v128.load(at)), sum);
    addTo(sums, square(mul(sum, share)));
  }
}
