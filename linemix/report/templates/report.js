// Shows a point of the frontier beside today's plan. Its figures come ready written, and the optimum's are last.
(() => {
  const slider = document.getElementById("slider");
  if (!slider) return;
  const mixes = JSON.parse(document.getElementById("mixes").textContent);
  const optimum = mixes.length - 1;
  const table = document.getElementById("picked");
  const plot = document.querySelector("#picture-frontier svg");
  const spots = [...plot.querySelectorAll("#frontier-points use")];
  const star = plot.querySelector("#frontier-optimum use");
  const marks = [...spots, star];
  const ring = document.createElementNS(plot.namespaceURI, "circle");
  ring.id = "ring";
  ring.setAttribute("r", 9);
  plot.append(ring);

  function show(chosen) {
    const mix = mixes[chosen];
    mix.cells.forEach((texts, row) =>
      texts.forEach((text, column) => (table.tBodies[0].rows[row].cells[column + 2].textContent = text)),
    );
    table.tHead.rows[0].cells[2].textContent = chosen === optimum ? "Optimum" : `Point ${chosen + 1}`;
    document.getElementById("picked-name").textContent = mix.label;
    slider.value = chosen === optimum ? slider.defaultValue : chosen;
    slider.setAttribute("aria-valuetext", mix.spoken);
    ring.setAttribute("cx", marks[chosen].getAttribute("x"));
    ring.setAttribute("cy", marks[chosen].getAttribute("y"));
  }

  // The nearest mark is taken, since a point is too small for a finger.
  plot.addEventListener("click", (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.getScreenCTM().inverse());
    const distances = marks.map((mark) => Math.hypot(mark.x.baseVal.value - at.x, mark.y.baseVal.value - at.y));
    const least = Math.min(...distances);
    if (least < 30) show(distances[optimum] < least + 0.5 ? optimum : distances.indexOf(least));
  });
  slider.addEventListener("input", () => show(Number(slider.value)));
  document.getElementById("reset").addEventListener("click", () => show(optimum));
  document.getElementById("controls").hidden = false;
  plot.classList.add("live");
  show(optimum);
})();
