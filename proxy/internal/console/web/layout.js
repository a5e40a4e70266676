// Lays out a small graph in layers, by distance from a root. The labels of edges get layers of their own between those of
// the vertices, and lines run only in the gaps, so nothing lies over a label or an arrow. There is no randomness.

/** @typedef {{ x: number, y: number, width: number, height: number }} Box x and y are those of the centre */
/** @typedef {[x: number, y: number]} Point */
/** @typedef {{ from: Box, to: Box, mutual?: boolean, curves: Point[][] }} Link its cubic curves lead to its label, and on from there */
/** @typedef {Box & Link} Edge */
/**
 * Layers follow each other along one axis, and their boxes lie across it.
 * @typedef {{ along: "x" | "y", across: "x" | "y", depth: "width" | "height", breadth: "width" | "height", gap: number, space: number }} Axes
 */
/** @typedef {{ layers: Box[][], axes: Axes, width: number, height: number }} Arrangement */

/** @type {Axes[]} */
const directions = [
  { along: "x", across: "y", depth: "width", breadth: "height", gap: 30, space: 8 },
  { along: "y", across: "x", depth: "height", breadth: "width", gap: 24, space: 12 },
];
const partGap = 24;

/**
 * Places the boxes, sets the curves, and returns the size of the whole.
 * @param {Box[]} vertices
 * @param {Edge[]} edges
 * @param {number[]} rooms the widths to try, the narrowest first
 */
export function layOut(vertices, edges, rooms) {
  /** @type {Map<Box, Box[]>} */
  const neighbours = new Map(vertices.map((vertex) => [vertex, edges.filter(({ from, to }) => from === vertex || to === vertex)]));
  for (const edge of edges) neighbours.set(edge, [edge.from, edge.to]);

  // Each connected part may start from any of its vertices, and run right or down.
  /** @type {Arrangement[][]} */
  const choices = [];
  for (const left = new Set(vertices); left.size > 0; ) {
    const [first] = left;
    const part = layersFrom(first, neighbours).flat().filter((box) => left.delete(box));
    choices.push(part.flatMap((root) => directions.map((axes) => measure(layersFrom(root, neighbours), axes))));
  }
  const needed = Math.max(...choices.map((part) => Math.min(...part.map(({ width }) => width))));
  const room = rooms.find((width) => width >= needed) ?? needed;

  let [x, y, width, height] = [0, 0, 0, 0];
  for (const part of choices) {
    const [tight] = part.filter(({ width }) => width <= room).sort((a, b) => a.height + a.width / 4 - (b.height + b.width / 4));
    const best = loosen(tight, room);
    if (x + best.width > room) [x, y] = [0, height + partGap];
    place(best, { x, y }, neighbours);
    [width, height] = [Math.max(width, x + best.width), Math.max(height, y + best.height)];
    x += best.width + partGap;
  }
  return { width, height };
}

/**
 * Searches breadth first. Vertices and labels take turns.
 * @param {Box} root
 * @param {Map<Box, Box[]>} neighbours
 */
function layersFrom(root, neighbours) {
  /** @type {Box[][]} */
  const layers = [];
  const seen = new Set([root]);
  for (let layer = [root]; layer.length > 0; ) {
    layers.push(layer);
    layer = layer.flatMap((box) => neighbours.get(box) ?? []).filter((box) => !seen.has(box) && seen.add(box));
  }
  return layers;
}

/** @param {number[]} numbers */
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** @type {(layer: Box[], axes: Axes) => number} */
const depthOf = (layer, { depth }) => Math.max(...layer.map((box) => box[depth]));

/**
 * @param {Box[][]} layers
 * @param {Axes} axes
 * @returns {Arrangement}
 */
function measure(layers, axes) {
  const size = { width: 0, height: 0 };
  size[axes.depth] = sum(layers.map((layer) => depthOf(layer, axes) + axes.gap)) - axes.gap;
  size[axes.breadth] = Math.max(...layers.map((layer) => sum(layer.map((box) => box[axes.breadth] + axes.space)) - axes.space));
  return { layers, axes, ...size };
}

/**
 * Widens the gaps as far as there is room, since lines that cross a broad layer in a narrow gap run together.
 * @param {Arrangement} tight
 * @param {number} room
 */
function loosen(tight, room) {
  const { layers, axes } = tight;
  const spare = axes.along === "x" ? (room - 1 - tight.width) / (layers.length - 1) : axes.gap;
  return measure(layers, { ...axes, gap: axes.gap + Math.max(0, Math.min(spare, tight[axes.breadth] / 3 - axes.gap, 400 / layers.length - axes.gap)) });
}

/**
 * @param {Arrangement} arrangement
 * @param {{ x: number, y: number }} corner
 * @param {Map<Box, Box[]>} neighbours
 */
function place(arrangement, corner, neighbours) {
  const { layers, axes } = arrangement;
  const { along, across, depth, breadth } = axes;
  let start = corner[along];
  for (const layer of layers) {
    const most = depthOf(layer, axes);
    // All the boxes of a layer are equally deep, so that no line passes a deeper one.
    for (const box of layer) Object.assign(box, { [along]: start + most / 2, [depth]: most, [across]: corner[across] + arrangement[breadth] / 2 });
    start += most + axes.gap;
  }
  // Sweeping to and fro, each box moves to the mean of its neighbours in the layer before; at last, in both.
  for (const side of [-1, 1, -1, 1, -1, 1, 0, 0]) {
    for (const layer of side > 0 ? layers.toReversed() : layers) {
      const wanted = new Map(layer.map((box) => {
        const near = (neighbours.get(box) ?? []).filter((other) => side * (other[along] - box[along]) >= 0);
        return [box, near.length > 0 ? sum(near.map((other) => other[across])) / near.length : box[across]];
      }));
      spread(layer, wanted, axes, corner[across], arrangement[breadth]);
    }
  }
  const edges = /** @type {Edge[]} */ (layers.filter((_, i) => i % 2 === 1).flat());
  for (const edge of edges) route(edge, edges, axes);
}

/**
 * Puts a layer's boxes as near to where they are wanted as they can be without touching, by pooling those that collide.
 * @param {Box[]} layer
 * @param {Map<Box, number>} wanted
 * @param {Axes} axes
 * @param {number} start
 * @param {number} room
 */
function spread(layer, wanted, { across, breadth, space }, start, room) {
  layer.sort((a, b) => (wanted.get(a) ?? 0) - (wanted.get(b) ?? 0));
  /** @type {{ boxes: Box[], shift: number }[]} */
  const pools = [];
  let packed = 0;
  for (const box of layer) {
    box[across] = start + packed + box[breadth] / 2;
    packed += box[breadth] + space;
    let pool = { boxes: [box], shift: (wanted.get(box) ?? 0) - box[across] };
    for (let last; (last = pools.at(-1)) && last.shift > pool.shift; pools.pop()) {
      const boxes = [...last.boxes, ...pool.boxes];
      pool = { boxes, shift: (last.shift * last.boxes.length + pool.shift * pool.boxes.length) / boxes.length };
    }
    pools.push(pool);
  }
  for (const { boxes, shift } of pools) {
    for (const box of boxes) box[across] += Math.max(0, Math.min(shift, room + space - packed));
  }
}

/**
 * @param {Edge} edge
 * @param {Edge[]} edges
 * @param {Axes} axes
 */
function route(edge, edges, { along, across, depth }) {
  /** @type {(a: number, b: number) => Point} */
  const point = (a, b) => (along === "x" ? [a, b] : [b, a]);
  const turn = edge.from[along] !== edge.to[along] ? 0 : edge.from[across] > edge.to[across] ? -4 : 4;
  /** @type {(vertex: Box, arrives: boolean, offset: number) => Point[]} */
  const toLabel = (vertex, arrives, offset) => {
    // Lines leave a vertex beside those that arrive, so that no arrow can be taken for another line's.
    const here = edges.filter((other) => other[along] === edge[along]);
    const mixed = here.some(({ from, mutual }) => from === vertex && !mutual) && here.some(({ from, to, mutual }) => to === vertex || (mutual && from === vertex));
    const side = Math.sign(edge[along] - vertex[along]);
    const [start, end] = [vertex[along] + (side * (vertex[depth] + 2)) / 2, edge[along] - (side * edge[depth]) / 2];
    const [first, last] = [vertex[across] + (mixed ? (arrives ? 6 : -6) : 0), edge[across] + offset];
    return [point(start, first), point(0.3 * start + 0.7 * end, first), point(0.7 * start + 0.3 * end, last), point(end, last)];
  };
  edge.curves = [toLabel(edge.from, edge.mutual === true, -turn), toLabel(edge.to, true, turn).reverse()];
}
