// A phone shows no tooltips, and a finger is wider than a mark: a tap names the nearest one.
const map = document.querySelector(".map .area");
const readout = document.querySelector(".readout");
readout.textContent += " Tap a mark to name it.";
map.addEventListener("click", (event) => {
  let nearest = null;
  let least = Infinity;
  for (const mark of map.querySelectorAll(".receiver, .hover")) {
    const box = mark.getBoundingClientRect();
    const distance = Math.hypot(box.x + box.width / 2 - event.clientX, box.y + box.height / 2 - event.clientY);
    mark.classList.remove("picked");
    if (distance <= least) [nearest, least] = [mark, distance];
  }
  nearest.classList.add("picked");
  readout.textContent = nearest.textContent;
});
