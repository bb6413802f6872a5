// A descriptor's range: two handles over its histogram, and two fields that take any value.

import { theme } from "./colours.js";
import { drawnCanvas, el } from "./dom.js";
import { brief, clamp, positionOf, roundedAt } from "./numbers.js";

const STEPS = 200;
const ENDS = ["least", "most"];

export class Slider {
  constructor(histogram, onChange) {
    const { name, unit, meaning } = histogram;
    this.fields = ENDS.map((end) =>
      el("input", {
        "aria-label": `${name}, ${end} value`,
        spellcheck: "false",
        onchange: onChange,
      }),
    );
    this.handles = ENDS.map((end, n) => {
      const oninput = () => {
        this.dragged(n);
        onChange();
      };
      return el("input", {
        type: "range",
        max: STEPS,
        value: n * STEPS,
        "aria-label": `${name}, ${end}`,
        oninput,
      });
    });
    this.canvas = drawnCanvas("canvas", (surface) => this.draw(surface));
    const title = el("span.name.cut", { title: meaning }, name, " ", el("span.quiet", {}, unit));
    this.element = el(
      "div.slider",
      {},
      el("div.ends", {}, title, this.fields),
      el(
        "div.track",
        {
          ondblclick: () => {
            this.clear();
            onChange();
          },
        },
        this.canvas,
        this.handles,
      ),
    );
  }

  /** Its sieve term, or "" if it lets everything pass. */
  get term() {
    const ends = this.fields.map((field) => field.value.replaceAll(" ", ""));
    return ends.some(Boolean) ? `${this.histogram.name}:${ends.join("..")}` : "";
  }

  clear() {
    this.fields.forEach((field) => (field.value = ""));
    this.draggedTo = null;
  }

  dragged(n) {
    const [own, other] = [this.handles[n], this.handles[1 - n]];
    own.value = (n ? Math.max : Math.min)(own.value, other.value);
    const isAtEnd = Number(own.value) === n * STEPS;
    this.fields[n].value = isAtEnd ? "" : roundedAt(this.histogram, own.value / STEPS, 1 / STEPS);
    this.draggedTo = this.term;
  }

  /** `bounds` has the server's reading of each term, by which typed values move the handles. */
  update(histogram, bounds) {
    this.histogram = histogram;
    const ends = this.term ? bounds[this.term] : [null, null];
    this.handles.forEach((handle, n) => {
      if (ends && this.term !== this.draggedTo) {
        handle.value = STEPS * (ends[n] === null ? n : clamp(positionOf(histogram, ends[n]), 0, 1));
      }
      this.fields[n].placeholder = brief(n ? histogram.high : histogram.low, 2);
      handle.setAttribute("aria-valuetext", this.fields[n].value || "no limit");
    });
    // Where the two meet, the one that can still move lies on top.
    this.handles[0].style.zIndex = this.handles[0].value > STEPS / 2 ? 1 : 0;
    this.element.classList.toggle("set", Boolean(this.term));
    this.element.hidden = !histogram.varies && !this.term;
    this.canvas.redraw();
  }

  /** Heights go by the square root, so that rare values still show. */
  draw({ context, width, height }) {
    const { all, passing } = this.histogram;
    const [most, bar] = [Math.max(...all, 1), width / all.length];
    for (const [counts, colour] of [
      [all, theme("line")],
      [passing, theme("cool")],
    ]) {
      context.fillStyle = colour;
      counts.forEach((number, n) => {
        const tall = number && Math.max(height * Math.sqrt(Math.min(number / most, 1)), 1);
        context.fillRect(n * bar, height - tall, bar - 1, tall);
      });
    }
  }
}
