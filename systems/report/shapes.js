// Vectors, and the shapes of the replay. A face is {points, color}, counterclockwise as seen from outside.
const add = (a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
const subtract = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
const scale = (a, k) => [a[0] * k, a[1] * k, a[2] * k];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = a => scale(a, 1 / (Math.hypot(...a) || 1));
const mix = (a, b, share) => a.map((value, i) => value + (b[i] - value) * share);
const centerOf = points => scale(points.reduce(add), 1 / points.length);
const normalOf = points => unit(points.reduce(
  (sum, point, i) => add(sum, cross(subtract(point, points[0]), subtract(points[(i + 1) % points.length], points[0]))), [0, 0, 0]));
const rgb = hex => [1, 3, 5].map(i => parseInt(hex.slice(i, i + 2), 16));
const GLASS = [38, 52, 68], DARK = [34, 38, 44];

/** The point of an outline that is nearest to another, which tells whether a long wall hides it. */
function nearest(outline, point) {
  const gap = other => Math.hypot(...subtract(other, point));
  return outline.map((from, i) => {
    const edge = subtract(outline[(i + 1) % outline.length], from);
    return add(from, scale(edge, Math.min(Math.max(dot(subtract(point, from), edge) / (dot(edge, edge) || 1), 0), 1)));
  }).reduce((best, other) => gap(other) < gap(best) ? other : best);
}

/** The map from a frame with this position and attitude to its parent. */
function placing(x, y, z, roll, pitch, yaw) {
  const [cr, sr, cp, sp, cy, sy] = [roll, pitch, yaw].flatMap(angle => [Math.cos(angle), Math.sin(angle)]);
  return ([a, b, c]) => {
    const side = b * cr - c * sr, up = b * sr + c * cr, ahead = a * cp + up * sp;
    return [x + ahead * cy - side * sy, y + ahead * sy + side * cy, z - a * sp + up * cp];
  };
}

const moved = (faces, place) => faces.map(face => ({...face, points: face.points.map(place)}));

/** A skin over rings of points, each counterclockwise as seen from the next, with a cap at both ends. */
function loft(rings, colorOf) {
  const faces = rings.slice(1).flatMap((next, i) => next.map((_, k) => {
    const after = (k + 1) % next.length;
    return {points: [rings[i][k], rings[i][after], next[after], next[k]], color: colorOf(i, k)};
  }));
  const color = colorOf(-1, -1);
  return [...faces, {points: [...rings[0]].reverse(), color}, {points: rings.at(-1), color}];
}

const circle = (count, point) =>
  Array.from({length: count}, (_, k) => point(Math.cos(2 * Math.PI * k / count), Math.sin(2 * Math.PI * k / count)));

function prism(outline, base, top, color) {
  const rings = [base, top].map(z => outline.map(([x, y]) => [x, y, z]));
  return loft(normalOf(rings[0])[2] < 0 ? rings.map(ring => ring.reverse()) : rings, () => color);
}

const box = (rear, front, half, base, top, color) =>
  prism([[rear, -half], [front, -half], [front, half], [rear, half]], base, top, color);

function coneShape(hit) {
  const rings = [[0, 0.17], [0.2, 0.112], [0.33, 0.075], [0.5, 0.025]].map(([z, r]) => circle(10, (c, s) => [r * c, r * s, z]));
  return loft(rings, i => i === 1 ? [245, 245, 245] : hit ? [200, 20, 30] : [250, 120, 10]);
}

/** A wheel about the y axis, with spokes that show its spin. */
function wheelShape(radius, width) {
  const ring = (y, r) => circle(20, (c, s) => [r * s, y, r * c]);
  const rings = [[-1, 0.15], [-1, 0.64], [-1, 0.93], [-0.7, 1], [0.7, 1], [1, 0.93], [1, 0.64], [1, 0.15]];
  return loft(rings.map(([y, r]) => ring(y * width / 2, r * radius)),
    (i, k) => i > 0 && i < 6 ? [44, 46, 52] : i < 0 || k % 4 < 2 ? [214, 220, 226] : [70, 76, 84]);
}

// From tail to nose: shares of the length, of the height at the window sills, of the height, and of the width.
const PROFILES = {
  car: [[0, .55, .56, .86], [.03, .66, .68, .95], [.15, .66, .7, 1], [.29, .65, .98, 1], [.43, .64, 1, 1], [.445, .64, 1, 1],
    [.58, .63, .98, 1], [.73, .62, .66, 1], [.94, .54, .56, .95], [1, .42, .43, .8]],
  van: [[0, .55, .98, .98], [.02, .55, 1, 1], [.58, .55, 1, 1], [.75, .55, .96, 1], [.87, .54, .57, 1], [.98, .44, .46, .95], [1, .34, .35, .88]],
  tractor: [[0, .3, .31, .9], [.6, .3, .31, .9], [.605, .58, 1, 1], [.78, .58, 1, 1], [.95, .58, .93, 1], [.995, .55, .58, 1], [1, .3, .31, .97]],
  trailer: [[0, .9, 1, 1], [1, .9, 1, 1]],
};
// The stretches of a profile that have side windows, and those that have a windshield.
const WINDOWS = {car: [[3, 5], [2, 6]], van: [[2], [3]], tractor: [[3], [4]], trailer: [[], []]};

/** A slim tub between the wheels, with side pods, a roll hoop, the driver's helmet and two wings. */
function openWheelerShape({size: [length, , height], middle, ground, wheels}, color) {
  const [rear, front] = [Math.min, Math.max].map(pick => pick(...wheels.map(wheel => wheel.x)));
  const half = Math.max(...wheels.map(wheel => wheel.y)), radius = wheels[0].radius, base = front - rear;
  const tail = middle - length / 2, nose = middle + length / 2, floor = ground + 0.25 * radius;
  const at = share => rear + share * base, up = share => ground + share * radius;
  const section = ([x, wide, top]) => [[wide, floor], [wide, top], [-wide, top], [-wide, floor]].map(([y, z]) => [x, y * half, z]);
  const tub = [[at(-0.12), 0.2, up(1.5)], [at(0.25), 0.4, up(2.4)], [at(0.32), 0.42, up(1.9)], [at(0.62), 0.4, up(2)],
    [at(0.68), 0.36, up(2.3)], [front, 0.28, up(2)], [nose - 0.05 * length, 0.1, up(0.9)]];
  const pods = [-1, 1].map(side => moved(box(at(0.24), at(0.66), 0.2 * half, floor, up(1.3), color), placing(0, 0.62 * half * side, 0, 0, 0, 0)));
  const arms = [rear, front].map(x => box(x - 0.015, x + 0.015, 0.85 * half, up(0.95), up(1.05), DARK));
  const helmet = [-0.9, -0.5, 0, 0.5, 0.9].map(z =>
    circle(10, (c, s) => [at(0.4) + 0.13 * c * Math.sqrt(1 - z * z), 0.12 * s * Math.sqrt(1 - z * z), up(2) + 0.17 + 0.13 * z]));
  const wing = ground + Math.max(height, 3.5 * radius);
  const plates = [-0.7, 0.7].map(side => moved(box(tail, at(-0.02), 0.008, wing - 1.2 * radius, wing, color), placing(0, side * half, 0, 0, 0, 0)));
  return [
    box(front + 1.15 * radius, nose, half, floor, floor + 0.03, DARK), ...arms, ...pods,
    loft(tub.map(section), (i, k) => i === 2 && k === 1 ? DARK : color),
    box(at(0.25), at(0.27), 0.1, up(2), up(2) + 0.4, DARK), loft(helmet, () => [240, 240, 240]),
    box(tail, at(-0.02), 0.7 * half, wing - 0.07, wing - 0.04, DARK), ...plates,
  ];
}

/** A body as groups of faces, to be drawn in turn, with an arch over each wheel. */
function bodyShape({kind, size: [length, width, height], middle, ground, wheels}, color) {
  const rear = middle - length / 2, radius = Math.max(...wheels.map(wheel => wheel.radius), 0.1);
  if (kind === "open-wheeler") return openWheelerShape({size: [length, width, height], middle, ground, wheels}, color);
  if (kind === "bike") {
    const slab = (half, color, outline) => loft([half, -half].map(y => outline.map(([x, z]) => [middle + x, y, ground + z])), () => color);
    const head = [-0.9, -0.5, 0, 0.5, 0.9].map(z =>
      circle(10, (c, s) => [middle + 0.13 + 0.14 * c * Math.sqrt(1 - z * z), 0.13 * s * Math.sqrt(1 - z * z), ground + 1.47 + 0.14 * z]));
    return [
      slab(0.15, color, [[-0.3, 0.25], [0.3, 0.25], [0.42, 0.68], [0.75, 0.72], [0.5, 1.05], [0.05, 0.92], [-0.1, 0.8], [-0.9, 0.9], [-0.45, 0.62]]),
      slab(0.19, DARK, [[-0.42, 0.85], [-0.15, 0.72], [-0.15, 0.38], [0.02, 0.38], [0.15, 0.8], [-0.1, 0.95], [0.08, 1.14], [0.45, 1], [0.15, 1.35], [-0.08, 1.33]]),
      loft(head, () => [240, 240, 240]),
    ];
  }
  const profile = PROFILES[kind], [sides, screens] = WINDOWS[kind], arch = 1.17 * radius;
  const floor = ground + (kind === "trailer" ? 2.4 : 0.7) * radius;
  const stations = [...profile.map(row => rear + row[0] * length),
    ...wheels.flatMap(wheel => [-1.001, -0.95, -0.75, -0.4, 0, 0.4, 0.75, 0.95, 1.001].map(k => wheel.x + k * arch))];
  const xs = [...new Set(stations)].filter(x => x >= rear && x <= rear + length).sort((a, b) => a - b);
  const stretch = x => Math.min(Math.max(profile.findLastIndex(row => rear + row[0] * length <= x), 0), profile.length - 2);
  const rings = xs.map(x => {
    const [from, to] = profile.slice(stretch(x));
    const [, sill, top, breadth] = mix(from, to, ((x - rear) / length - from[0]) / (to[0] - from[0]));
    const over = wheels.map(wheel => ground + radius + Math.sqrt(arch ** 2 - (x - wheel.x) ** 2) || floor);
    const half = breadth * width / 2, low = Math.min(Math.max(floor, ...over), ground + sill * height - 0.02);
    const roof = half * (1 - (kind === "car" ? 0.08 + 0.5 * (top - sill) : kind === "trailer" ? 0 : 0.08));
    const left = [[half, low], [half, ground + sill * height], [roof, ground + top * height]];
    return [...left, ...left.map(([y, z]) => [-y, z]).reverse()].map(([y, z]) => [x, y, z]);
  });
  const shell = loft(rings, (i, k) => {
    const at = i < 0 ? -1 : stretch((xs[i] + xs[i + 1]) / 2);
    return k === 5 ? DARK : (k === 2 ? screens : k % 2 ? sides : []).includes(at) ? GLASS : color;
  });
  const lamps = [[rings[0], -1, [225, 30, 30]], [rings.at(-1), 1, [255, 250, 215]]].flatMap(([ring, way, light]) => {
    const [x, half, low] = ring[0], z = Math.min(ring[1][2], low + 0.6);
    return [-0.72, 0.72].map(side => ({
      points: [[-1, -0.17], [1, -0.17], [1, -0.05], [-1, -0.05]].map(([y, up]) => [x, half * (side + 0.22 * y * way), z + up]),
      color: light,
    }));
  });
  return [shell, lamps];
}
