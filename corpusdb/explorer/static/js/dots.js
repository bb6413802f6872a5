// Painting and picking the map's points. They are blended into pixels by hand, which needs no
// graphics card and is many times as fast as a canvas call for each.

import { MAP_PIXELS, pixel, theme } from "./colours.js";
import { clamp } from "./numbers.js";

const MOST_PIXELS = 2.5e6;
const COVERAGE = 0.2; // of the plot, if no dot lay on another

export class Dots {
  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d", { alpha: false });
    this.ground = pixel(theme("ground"));
    this.dim = new Uint32Array(256).fill(pixel("#2c3240"));
  }

  resize({ left, top, width, height }) {
    Object.assign(this.canvas.style, {
      left: `${left}px`,
      top: `${top}px`,
      width: `${width}px`,
      height: `${height}px`,
    });
    this.density = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / (width * height)));
    this.canvas.width = Math.ceil(width * this.density);
    this.canvas.height = Math.ceil(height * this.density);
    this.image = this.context.createImageData(this.canvas.width, this.canvas.height);
  }

  /** The points that fail the sieve come first, and lie dimly under the rest. */
  paint(points, view) {
    const pixels = new Uint32Array(this.image.data.buffer).fill(this.ground);
    const firstPassing = points.x.length - points.n_passing;
    const bright = [firstPassing, points.x.length];
    const [nDim, nBright] = [[0, firstPassing], bright].map((span) =>
      countInView(points, view, ...span),
    );
    const radius = (number) =>
      clamp(Math.sqrt((COVERAGE * view.width * view.height) / (3 * number)), 0.9, 4.5);
    this.blend(pixels, points, view, [0, firstPassing], this.dim, radius(nDim + nBright), 0.9);
    this.blend(
      pixels,
      points,
      view,
      bright,
      MAP_PIXELS,
      radius(nBright + nDim / 8),
      nBright > 30_000 ? 0.6 : 0.85,
    );
    this.context.putImageData(this.image, 0, 0);
  }

  blend(pixels, { x, y, shades }, view, [first, stop], palette, radius, opacity) {
    const { width, height } = this.image;
    const { reach, offsets, alphas } = disc(radius * this.density, opacity, width);
    const [xScale, yScale] = [
      width / (view.x.to - view.x.from),
      height / (view.y.to - view.y.from),
    ];
    const [left, top] = [view.x.from, view.y.to];
    for (let n = first; n < stop; n++) {
      const column = (x[n] - left) * xScale;
      const row = (top - y[n]) * yScale;
      if (!(column >= reach && column < width - reach && row >= reach && row < height - reach))
        continue;
      const centre = (row | 0) * width + (column | 0);
      // Red and blue are mixed in one multiplication, and green in another.
      const redBlue = palette[shades[n]] & 0xff00ff;
      const green = palette[shades[n]] & 0xff00;
      for (let k = 0; k < offsets.length; k++) {
        const under = pixels[centre + offsets[k]];
        const alpha = alphas[k];
        pixels[centre + offsets[k]] =
          0xff000000 |
          (((Math.imul(redBlue, alpha) + Math.imul(under & 0xff00ff, 256 - alpha)) >>> 8) &
            0xff00ff) |
          (((Math.imul(green, alpha) + Math.imul(under & 0xff00, 256 - alpha)) >>> 8) & 0xff00);
      }
    }
  }
}

/** The pixels of a smooth disc, as offsets in an image of that width, with alphas out of 256. */
function disc(radius, opacity, width) {
  const reach = Math.ceil(radius - 0.5);
  const [offsets, alphas] = [[], []];
  for (let row = -reach; row <= reach; row++) {
    for (let column = -reach; column <= reach; column++) {
      const cover = Math.min(radius + 0.5 - Math.hypot(row, column), 1);
      if (cover < 0.1) continue;
      offsets.push(row * width + column);
      alphas.push(256 * cover * opacity);
    }
  }
  return { reach, offsets: Int32Array.from(offsets), alphas: Int32Array.from(alphas) };
}

function countInView({ x, y }, view, first, stop) {
  const [{ from: left, to: right }, { from: bottom, to: top }] = [view.x, view.y];
  let number = 0;
  for (let n = first; n < stop; n++) {
    if (x[n] >= left && x[n] <= right && y[n] >= bottom && y[n] <= top) number++;
  }
  return number;
}

/**
 * The unit that passes the sieve and is nearest to a pixel, within `reach`, or null. With a
 * `heading` like [1, 0], it is the nearest that way, and sideways distance counts double.
 */
export function nearest(points, view, [atX, atY], reach, heading = null) {
  const { x, y, ids } = points;
  const [fromX, fromY] = [view.x.position(atX), view.y.position(atY)];
  const [xScale, yScale] = [view.x.pixelsPerUnit, view.y.pixelsPerUnit];
  let [best, least] = [-1, reach ** 2];
  for (let n = x.length - points.n_passing; n < x.length; n++) {
    const right = (x[n] - fromX) * xScale;
    const down = (y[n] - fromY) * yScale;
    let squared = right * right + down * down;
    if (heading) {
      const onward = right * heading[0] + down * heading[1];
      squared = onward < 3 ? Infinity : 4 * squared - 3 * onward * onward;
    }
    if (squared <= least) [best, least] = [n, squared];
  }
  return best < 0 ? null : { id: ids[best], x: x[best], y: y[best] };
}
