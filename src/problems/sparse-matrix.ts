// Packs a matrix for the `rotate` kernel, which skips zeros: most CEC matrices are block diagonals in disguise.

const BAND_ROWS = 4;
const PAIR_BYTES = 16;
/** What starting and storing a band costs, counted in columns. */
const BAND_OVERHEAD = 2;

/** kernels/assembly/landscape.ts describes the two arrays. */
export interface PackedMatrix {
  readonly layout: Int32Array;
  readonly entries: Float64Array;
}

interface Band {
  rows: number[];
  /** Where any of the rows is not zero, ascending. */
  columns: number[];
}

export function packMatrix(matrix: Float64Array, dim: number): PackedMatrix {
  const bands = cheapestBands(matrix, dim);
  const columnCount = bands.reduce((sum, { columns }) => sum + columns.length, 0);
  const layout = new Int32Array(bands.length * (1 + BAND_ROWS) + columnCount);
  const entries = new Float64Array(columnCount * BAND_ROWS);
  let [inLayout, inEntries] = [0, 0];
  for (const { rows, columns } of bands) {
    // A short band repeats its last row.
    const filled = Array.from({ length: BAND_ROWS }, (_, i) => rows[Math.min(i, rows.length - 1)]);
    layout[inLayout++] = columns.length;
    for (const index of [...filled, ...columns]) layout[inLayout++] = index * PAIR_BYTES;
    for (const column of columns) {
      for (const row of filled) entries[inEntries++] = matrix[row * dim + column];
    }
  }
  return { layout, entries };
}

/** Sorts the rows so that those of one block meet, then cuts the list into bands by dynamic programming. */
function cheapestBands(matrix: Float64Array, dim: number): Band[] {
  const indices = Array.from({ length: dim }, (_, i) => i);
  const firstColumns = indices.map((row) => indices.findIndex((column) => matrix[row * dim + column] !== 0));
  const order = indices.toSorted((a, b) => firstColumns[a] - firstColumns[b]);
  const costs = [0];
  const lastBands: Band[] = [];
  for (let end = 1; end <= dim; end++) {
    costs[end] = Infinity;
    const isUsed = new Uint8Array(dim);
    for (let start = end - 1; start >= Math.max(0, end - BAND_ROWS); start--) {
      for (let column = 0; column < dim; column++) if (matrix[order[start] * dim + column] !== 0) isUsed[column] = 1;
      const columns = indices.filter((column) => isUsed[column]);
      const cost = costs[start] + columns.length + BAND_OVERHEAD;
      if (cost < costs[end]) [costs[end], lastBands[end]] = [cost, { rows: order.slice(start, end), columns }];
    }
  }
  const bands: Band[] = [];
  for (let end = dim; end > 0; end -= lastBands[end].rows.length) bands.push(lastBands[end]);
  return bands;
}
