// Draws dots on a canvas that it has just cleared, in the screen's own pixels.

import { colour, stamp } from "../marks.js";

export class Pen {
  constructor(canvas, size, { corner, zoom }) {
    this.density = Math.min(devicePixelRatio, 2);
    Object.assign(canvas, { width: size.x * this.density, height: size.y * this.density });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const scale = 2 ** zoom;
    this.context = canvas.getContext("2d");
    this.x = (dot) => (dot.x * scale - corner.x) * this.density;
    this.y = (dot) => (dot.y * scale - corner.y) * this.density;
    const within = (value, most) => value >= 0 && value <= most;
    const { width, height } = canvas;
    this.sees = (dot) => within(this.x(dot), width) && within(this.y(dot), height);
  }

  stamp(name, sizePx, dots) {
    if (!dots.length) return;
    const image = stamp(name, sizePx, this.density);
    const half = image.width / 2;
    for (const dot of dots) {
      this.context.drawImage(image, Math.round(this.x(dot) - half), Math.round(this.y(dot) - half));
    }
  }

  spokes(pairs) {
    const path = new Path2D();
    for (const [from, to] of pairs) {
      path.moveTo(this.x(from), this.y(from));
      path.lineTo(this.x(to), this.y(to));
    }
    this.#stroke(path, "shared", 1.3);
  }

  ring(dot, radiusPx) {
    const path = new Path2D();
    path.arc(this.x(dot), this.y(dot), radiusPx * this.density, 0, 2 * Math.PI);
    this.#stroke(path, "ink", 2.5);
  }

  #stroke(path, colourName, widthPx) {
    Object.assign(this.context, {
      strokeStyle: colour(colourName),
      lineWidth: widthPx * this.density,
    });
    this.context.stroke(path);
  }
}
