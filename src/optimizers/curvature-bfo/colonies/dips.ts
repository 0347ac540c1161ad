/**
 * Where to look next on a line with `count` known values, in order of place: the bottoms of the parabolas through each
 * local minimum and its two neighbours, at most `limit` of them, the deepest first.
 */
export function deepestDips(places: Float64Array, values: Float64Array, count: number, limit: number): number[] {
  const dips: { place: number; depth: number }[] = [];
  for (let i = 1; i < count - 1; i++) {
    if (!(values[i] < values[i - 1] && values[i] <= values[i + 1])) continue;
    const [before, after] = [places[i] - places[i - 1], places[i + 1] - places[i]];
    const [fall, rise] = [(values[i] - values[i - 1]) / before, (values[i + 1] - values[i]) / after];
    const bend = (rise - fall) / (before + after);
    const slope = fall + bend * before;
    const place = places[i] - slope / (2 * bend);
    const isNew = place > places[i - 1] && place < places[i + 1] && place !== places[i];
    if (isNew) dips.push({ place, depth: values[i] - (slope * slope) / (4 * bend) });
  }
  return dips
    .sort((a, b) => a.depth - b.depth)
    .slice(0, limit)
    .map(({ place }) => place);
}
