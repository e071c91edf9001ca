// Draws faces and lines in perspective on a 2D canvas, so that the replay needs no graphics card.
const NEAR = 0.3, SUN = unit([-0.35, -0.45, 0.82]);
const css = (color, alpha = 1) => `rgb(${color.map(Math.round).join(" ")} / ${alpha})`;

class Painter {
  constructor(canvas, eye, target) {
    const ratio = devicePixelRatio || 1;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [this.width * ratio, this.height * ratio];
    this.context = canvas.getContext("2d");
    this.context.scale(ratio, ratio);
    this.context.lineJoin = "round";
    this.eye = eye;
    this.ahead = unit(subtract(target, eye));
    this.right = unit(cross(this.ahead, [0, 0, 1]));
    this.up = cross(this.right, this.ahead);
    this.focus = 1.3 * Math.min(this.height, this.width / 1.3);
    this.horizon = this.height / 2 + this.focus * this.ahead[2] / this.up[2];
  }

  depth(point) { return dot(subtract(point, this.eye), this.ahead); }

  /** The points on the canvas, with all that lies behind the eye cut off. */
  project(points, closed) {
    const seen = points.map(point => subtract(point, this.eye)).map(p => [dot(p, this.right), dot(p, this.up), dot(p, this.ahead)]);
    const kept = [];
    seen.forEach((point, i) => {
      const next = seen[(i + 1) % seen.length];
      if (point[2] >= NEAR) kept.push(point);
      if ((closed || i + 1 < seen.length) && point[2] < NEAR !== next[2] < NEAR) {
        kept.push(mix(point, next, (NEAR - point[2]) / (next[2] - point[2])));
      }
    });
    return kept.map(([x, y, z]) => [this.width / 2 + this.focus * x / z, this.height / 2 - this.focus * y / z]);
  }

  trace(lines, closed) {
    this.context.beginPath();
    for (const points of lines) {
      this.project(points, closed).forEach((point, i) => i ? this.context.lineTo(...point) : this.context.moveTo(...point));
      if (closed) this.context.closePath();
    }
  }

  stroke(lines, style, width) {
    this.trace(lines, false);
    Object.assign(this.context, {strokeStyle: style, lineWidth: width}).stroke();
  }

  /** An outline in the same color closes the seams between neighbors. */
  fill(polygons, style, outline) {
    this.trace(polygons, true);
    Object.assign(this.context, {fillStyle: style}).fill();
    if (outline) Object.assign(this.context, {strokeStyle: outline, lineWidth: 0.7}).stroke();
  }

  /** The faces that look at the eye, lit by the sun, the farthest first. */
  solid(faces, alpha = 1) {
    const facing = faces.map(face => ({...face, center: centerOf(face.points), normal: normalOf(face.points)}))
      .filter(face => dot(face.normal, subtract(this.eye, face.center)) > 0)
      .sort((a, b) => this.depth(b.center) - this.depth(a.center));
    for (const {points, color, normal} of facing) {
      const style = css(scale(color, 0.8 + 0.32 * dot(normal, SUN)), alpha);
      this.fill([points], style, alpha === 1 && style);
    }
  }

  arrow(from, to, style) {
    const [tail, tip] = this.project([from, to], false), context = this.context;
    const length = tip ? Math.hypot(tip[0] - tail[0], tip[1] - tail[1]) : 0;
    if (length < 3) return;
    const head = Math.min(11, length), neck = length - head;
    context.save();
    context.translate(...tail);
    context.rotate(Math.atan2(tip[1] - tail[1], tip[0] - tail[0]));
    context.beginPath();
    for (const point of [[0, -1.6], [neck, -1.6], [neck, -head / 2], [length, 0], [neck, head / 2], [neck, 1.6], [0, 1.6]]) {
      context.lineTo(...point);
    }
    Object.assign(context, {fillStyle: style}).fill();
    context.restore();
  }

  /** A band across the canvas that shades from one style to another. */
  band(top, bottom, from, to) {
    const shade = this.context.createLinearGradient(0, top, 0, bottom);
    shade.addColorStop(0, from);
    shade.addColorStop(1, to);
    Object.assign(this.context, {fillStyle: shade}).fillRect(0, top, this.width, bottom - top);
  }
}
