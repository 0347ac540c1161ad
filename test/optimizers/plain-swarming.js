/** The swarming force on `x`, straight from its definition. */
export function plainForce(x, neighbours, { attraction, attractionWidth, repulsion, repulsionWidth }) {
  const force = x.map(() => 0);
  for (const y of neighbours) {
    const r = Math.hypot(...x.map((xj, j) => y[j] - xj));
    if (r === 0) continue;
    const strength = attraction * Math.exp(-attractionWidth * r * r) - repulsion * Math.exp(-repulsionWidth * r * r);
    for (let j = 0; j < x.length; j++) force[j] += (strength * (y[j] - x[j])) / r;
  }
  return force;
}
