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

// Pointing at a flight, in the table or on the timeline, picks it out everywhere.
const parts = [...document.querySelectorAll("[data-flight]")];
function single(flight) {
  for (const part of parts) part.classList.toggle("dimmed", flight !== undefined && part.dataset.flight !== flight);
}
for (const part of parts) {
  for (const event of ["pointerenter", "focus"]) part.addEventListener(event, () => single(part.dataset.flight));
  for (const event of ["pointerleave", "blur"]) part.addEventListener(event, () => single(undefined));
}

const player = document.querySelector(".player");
if (player) playBack(JSON.parse(player.dataset.job));

function playBack(job) {
  const [button, slider, speeds, clock] = player.children;
  const receivers = map.querySelectorAll(".receiver");
  const cursor = document.querySelector(".cursor");
  const drones = job.flights.map(() => null);
  let last = null;

  const rates = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000].filter((rate) => rate === 1 || rate < job.duration / 4);
  for (const rate of rates) speeds.add(new Option(`${rate}\u00d7`, rate));
  speeds.value = rates.find((rate) => job.duration / rate <= 60) ?? rates.at(-1);
  slider.max = job.duration;
  clock.value = "0.0 s";
  player.hidden = false;

  function add(parent, tag, attributes) {
    const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }

  function drawn(flight) {
    const group = add(map.firstElementChild, "g", { class: "drone", color: flight.colour });
    add(group, "circle", { class: "apart", r: `${job.ring}%` });
    add(group, "circle", { class: "body", r: 6 });
    add(group, "text", { class: "name", dx: 9, dy: -7 }).textContent = flight.name;
    return group;
  }

  function place([times, xs, ys], time) {
    let [low, high] = [0, times.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (times[middle] <= time) low = middle;
      else high = middle;
    }
    const share = Math.min(1, Math.max(0, (time - times[low]) / (times[high] - times[low]) || 0));
    return [xs, ys].map((values) => `${values[low] + share * (values[high] - values[low])}%`);
  }

  function show(time) {
    slider.value = time;
    clock.value = `${time.toFixed(1)} s`;
    map.classList.add("playing");
    job.flights.forEach((flight, k) => {
      const times = flight.frames[0];
      if (!(times[0] - 0.01 <= time && time <= times.at(-1) + 0.01)) {
        drones[k]?.remove();
        drones[k] = null;
        return;
      }
      drones[k] ??= drawn(flight);
      drones[k].classList.toggle("on", flight.charging.some(([begin, end]) => begin <= time && time <= end));
      const [x, y] = place(flight.frames, time);
      for (const part of drones[k].children) {
        part.setAttribute(part.tagName === "text" ? "x" : "cx", x);
        part.setAttribute(part.tagName === "text" ? "y" : "cy", y);
      }
    });
    const step = (time / job.duration) * (job.filled.length - 1);
    const [before, after] = [Math.floor(step), Math.ceil(step)].map((k) => job.filled[k] ?? job.filled.at(-1));
    receivers.forEach((mark, k) => (mark.style.fillOpacity = (before[k] + (step % 1) * (after[k] - before[k])) / 100));
    for (const end of ["x1", "x2"]) cursor?.setAttribute(end, `${(100 * time) / job.duration}%`);
  }

  let request = 0;
  function tick(now) {
    const time = Math.min(job.duration, slider.valueAsNumber + ((now - (last ?? now)) / 1000) * speeds.value);
    last = now;
    show(time);
    if (time < job.duration) request = requestAnimationFrame(tick);
    else pause();
  }

  function pause() {
    cancelAnimationFrame(request);
    [request, last, button.textContent] = [0, null, "Play"];
  }

  button.addEventListener("click", () => {
    if (request) return pause();
    if (slider.valueAsNumber >= job.duration * (1 - 1e-9)) slider.value = 0;
    [request, button.textContent] = [requestAnimationFrame(tick), "Pause"];
  });
  slider.addEventListener("input", () => show(slider.valueAsNumber));
}
