// Draws the stored curves that belong to the sliders' setting. It runs no method itself.
(() => {
  const figure = document.getElementById("movable");
  const runs = JSON.parse(figure.querySelector("script[type='application/json']").textContent);
  const plot = figure.querySelector("svg");
  const key = figure.querySelector(".movable-key");

  const LOWEST = -12; // the runs end at a residual of 1e-12
  const MARGIN = { left: 54, right: 20, top: 10, bottom: 38 };
  const LOOKS = {
    power: { stroke: "currentColor", "stroke-dasharray": "2 3" },
    simple: { stroke: "#E69F00", "stroke-dasharray": "7 2" },
    augmented: { stroke: "#2A8CCB" },
  };
  const OTHER = { stroke: "#D55E00", "stroke-width": 2.4 };
  const GUIDE = { stroke: "currentColor", "stroke-width": 5, opacity: 0.25 };
  const GRID = { stroke: "currentColor", "stroke-width": 1, opacity: 0.12 };

  function add(parent, tag, attributes, text = "") {
    const node = document.createElementNS(plot.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  function line(parent, points, look) {
    add(parent, "polyline", { points: points.join(" "), fill: "none", "stroke-width": 1.7, ...look });
  }

  // A slider over the values that one column takes, in ascending order.
  function slider(name, position) {
    const values = [...new Set(runs.map((run) => run[name]))].sort((a, b) => a - b);
    const input = figure.querySelector(`#movable-${name}`);
    input.max = values.length - 1;
    input.value = Math.min(position, values.length - 1);
    input.addEventListener("input", update);
    return {
      value: () => values[input.valueAsNumber],
      show(text) {
        input.previousElementSibling.textContent = text;
        input.setAttribute("aria-valuetext", text);
      },
    };
  }

  const gap = slider("gap", 2);
  const third = slider("third", 0);
  const chosen = () => runs.filter((run) => run.gap === gap.value() && run.third === third.value());
  const lambda3 = () => 1 - third.value() * gap.value();

  // Draws the axes for up to `steps` products, and returns the map from the data to pixels.
  function axes(steps) {
    const { width, height } = plot.getBoundingClientRect();
    plot.setAttribute("viewBox", `0 0 ${width} ${height}`); // so that a printer can scale it
    const at = (step, log) => [
      MARGIN.left + (step / steps) * (width - MARGIN.left - MARGIN.right),
      MARGIN.top + (log / LOWEST) * (height - MARGIN.top - MARGIN.bottom),
    ];
    for (let log = 0; log >= LOWEST; log -= 3) {
      const [x, y] = at(0, log);
      line(plot, [[x, y], at(steps, log)], GRID);
      const label = add(plot, "text", { x: x - 5, y: y + 4, "text-anchor": "end" }, log ? "10" : "1");
      if (log) add(label, "tspan", { dy: -5, "font-size": 9 }, `−${-log}`);
    }
    const least = steps / Math.max(2, width / 100);
    const decade = 10 ** Math.floor(Math.log10(least));
    const tick = decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
    for (let step = 0; step <= steps; step += tick) {
      const [x, y] = at(step, LOWEST);
      line(plot, [[x, y], at(step, 0)], GRID);
      add(plot, "text", { x, y: y + 16, "text-anchor": "middle" }, step);
    }
    const [x, y] = at(steps / 2, LOWEST / 2);
    add(plot, "text", { x, y: height - 4, "text-anchor": "middle" }, "products with the matrix");
    add(plot, "text", { transform: `translate(11 ${y}) rotate(-90)`, "text-anchor": "middle" }, "residual");
    return at;
  }

  function draw() {
    plot.replaceChildren();
    // The axis depends on the gap alone, so that moving the third eigenvalue moves only the curves.
    const sameGap = runs.filter((run) => run.gap === gap.value());
    const at = axes(Math.max(...sameGap.map((run) => run.products)));
    const drop = 6; // decades that the guide spans
    line(plot, [at(0, LOWEST + drop), at(-drop / Math.log10(lambda3()), LOWEST)], GUIDE);
    for (const run of chosen()) {
      const points = run.logs.map((log, index) => {
        return at(1 + index * run.stride, Math.min(0, Math.max(log, LOWEST)));
      });
      if (run.right) points.push(at(run.products, LOWEST));
      line(plot, points, LOOKS[run.method] ?? OTHER);
    }
  }

  function entry(look, text) {
    const item = key.appendChild(document.createElement("li"));
    line(add(item, "svg", { "aria-hidden": true }), [[0, 5], [32, 5]], look);
    item.append(text);
  }

  function update() {
    gap.show(`${gap.value()}`);
    third.show(`${+lambda3().toFixed(6)}, or ${third.value()} gaps below 1`);
    key.replaceChildren();
    for (const run of chosen()) {
      const cost = run.right ? `${run.products} products` : "no right answer";
      entry(LOOKS[run.method] ?? OTHER, `${run.method}: ${cost}`);
    }
    entry(GUIDE, "the slope that λ₃ predicts");
    draw();
  }

  update();
  addEventListener("pageshow", update); // after Back, the browser moves the sliders with no event
  new ResizeObserver(draw).observe(plot);
})();
