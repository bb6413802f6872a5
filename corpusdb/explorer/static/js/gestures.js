// The pointer and the keys on the map, turned into its actions.

const DRAG_PIXELS = 4;
const PAN_PIXELS = 60;
const HEADINGS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function listenToPointer(surface, map) {
  const at = (event) => [event.offsetX, event.offsetY];
  let pressed = null;
  const release = () => {
    pressed = null;
    surface.parentNode.classList.remove("panning");
  };
  surface.onpointerdown = (event) => {
    if (event.button) return;
    pressed = { at: at(event), isDrag: false };
    surface.setPointerCapture(event.pointerId);
  };
  surface.onpointermove = (event) => {
    if (!pressed) return map.hover(at(event));
    const moved = at(event).map((pixel, n) => pixel - pressed.at[n]);
    if (!pressed.isDrag && Math.hypot(...moved) < DRAG_PIXELS) return;
    pressed = { at: at(event), isDrag: true };
    surface.parentNode.classList.add("panning");
    map.move((view) => view.pan(...moved));
  };
  surface.onpointerup = (event) => {
    if (pressed && !pressed.isDrag) map.click(at(event));
    release();
  };
  surface.onpointercancel = release;
  surface.onpointerleave = () => map.hover(null);
  const onWheel = (event) => {
    event.preventDefault();
    const perStep = event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.002; // lines, a pinch, pixels
    map.move((view) => view.zoom(Math.exp(-event.deltaY * perStep), at(event)));
  };
  surface.addEventListener("wheel", onWheel, { passive: false });
}

/** What a key does on the map, if anything. */
export function actionOf({ key, shiftKey }, map) {
  const heading = HEADINGS[key];
  if (heading && shiftKey)
    return () => map.move((view) => view.pan(...heading.map((h) => -PAN_PIXELS * h)));
  if (heading) return () => map.step(heading);
  const zoomIn = () => map.move((view) => view.zoom(1.5));
  return {
    "+": zoomIn,
    "=": zoomIn,
    "-": () => map.move((view) => view.zoom(1 / 1.5)),
    0: () => map.move((view) => [view.x, view.y].forEach((span) => span.showAll())),
  }[key];
}
