import { add, mulAdd, splat, square } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** Σ vᵢ² + t² + t⁴, with t = Σ ½ i vᵢ. */
export function zakharov(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    let squares = splat(0);
    let t = splat(0);
    let weight = splat(0);
    for (let i: u32 = 0; i < size; i++) {
      const v = coordinate(z, i, scale);
      weight = add(weight, splat(0.5));
      squares = mulAdd(v, v, squares);
      t = mulAdd(weight, v, t);
    }
    addTo(sums, add(add(squares, square(t)), square(square(t))));
  }
}
