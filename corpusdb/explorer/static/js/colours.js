// Colour ramps, as CSS stops and as 256 pixels of an ImageData.

export const MAP_STOPS = [
  "#7a5cf0",
  "#4a8cf7",
  "#27c1c9",
  "#62dd7a",
  "#e8dc4a",
  "#ff9d3c",
  "#ff5d6c",
];
const SPECTRUM_STOPS = [
  "#000000",
  "#1b1240",
  "#5e1f7d",
  "#b13a72",
  "#f0724f",
  "#fec57f",
  "#fffbe0",
];

const themed = {};
export const theme = (name) =>
  (themed[name] ??= getComputedStyle(document.body).getPropertyValue(`--${name}`));

function ramp(stops) {
  const context = new OffscreenCanvas(256, 1).getContext("2d");
  const gradient = context.createLinearGradient(0, 0, 256, 0);
  stops.forEach((stop, n) => gradient.addColorStop(n / (stops.length - 1), stop));
  context.fillStyle = gradient;
  context.fillRect(0, 0, 256, 1);
  return new Int32Array(context.getImageData(0, 0, 256, 1).data.buffer);
}

export const pixel = (colour) => ramp([colour, colour])[0];

/** Shade 0 is a unit without a value. */
export const MAP_PIXELS = ramp(MAP_STOPS).fill(pixel("#7d8596"), 0, 1);
export const SPECTRUM_PIXELS = ramp(SPECTRUM_STOPS);
