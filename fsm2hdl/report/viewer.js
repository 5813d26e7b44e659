// Makes each diagram a window that can be zoomed and dragged, and shows the whole text of what is clicked.
"use strict";
// Below this scale a state's name is no longer easy to read, so a larger diagram scrolls instead.
const SMALLEST_FIRST_SCALE = 0.85, LARGEST_FIRST_SCALE = 1.33, ZOOM_STEP = 1.25;

for (const figure of document.querySelectorAll("figure")) {
  const view = figure.querySelector(".view"), svg = view.querySelector("svg");
  const { width, height } = svg.viewBox.baseVal;
  const fitting = () => Math.min((view.clientWidth - 4) / width, (parseFloat(getComputedStyle(view).maxHeight) - 4) / height);
  let scale = 1;

  function zoom(wanted, x = view.clientWidth / 2, y = view.clientHeight / 2) {
    const next = Math.min(5, Math.max(0.05, wanted)), ratio = next / scale;
    const [left, top] = [(view.scrollLeft + x) * ratio - x, (view.scrollTop + y) * ratio - y];
    scale = next;
    svg.style.width = `${width * scale}px`;
    svg.style.height = `${height * scale}px`;
    view.scrollTo(left, top);
  }

  function showStart() {
    const start = document.getElementById(figure.dataset.start)?.getBoundingClientRect(), frame = view.getBoundingClientRect();
    if (start) view.scrollBy(start.x + start.width / 2 - frame.x - frame.width / 2, start.y - frame.y - frame.height / 3);
  }

  const actions = { in: () => zoom(scale * ZOOM_STEP), out: () => zoom(scale / ZOOM_STEP), fit: () => zoom(fitting()) };
  for (const button of figure.querySelectorAll("button")) button.addEventListener("click", actions[button.value]);
  view.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const frame = view.getBoundingClientRect();
    zoom(scale * ZOOM_STEP ** -Math.sign(event.deltaY), event.clientX - frame.x, event.clientY - frame.y);
  }, { passive: false });
  view.addEventListener("pointermove", (event) => {
    if (event.buttons === 1 && event.pointerType === "mouse") view.scrollBy(-event.movementX, -event.movementY);
  });
  view.addEventListener("click", (event) => {
    figure.querySelector(".detail").textContent = event.target.closest("a")?.getAttribute("xlink:title") ?? "";
  });
  // A figure that is hidden has no size yet.
  figure.addEventListener("shown", () => {
    zoom(Math.min(LARGEST_FIRST_SCALE, Math.max(SMALLEST_FIRST_SCALE, fitting())), 0, 0);
    showStart();
  });
  if (view.clientWidth) figure.dispatchEvent(new Event("shown"));
}
