// The convergence chart, on a log scale whose foot stands for 0.

function drawChart() {
  const chart = byId("chart");
  const { width, height } = chart.getBoundingClientRect();
  const { iteration, gap, violation } = data.iterations;
  if (!width || !height) return;
  if (!iteration.length) {
    return put(chart, svg("text", { x: width / 2, y: height / 2, "text-anchor": "middle" }, "No iteration was finished."));
  }
  const powers = [...gap, ...violation, data.tolerance].filter((value) => value > 0).map(Math.log10);
  const low = Math.floor(powers.reduce((a, b) => Math.min(a, b))) - 1;
  const high = Math.ceil(powers.reduce((a, b) => Math.max(a, b)));
  const [left, right, top, bottom] = [54, width - 22, 44, height - 46];
  const last = iteration.at(-1);
  const x = (at) => (last ? left + 8 + ((right - left - 16) * at) / last : (left + right) / 2);
  const y = (value) => bottom - ((bottom - top) * (value > 0 ? Math.log10(value) - low : 0)) / (high - low);
  const label = (atX, atY, anchor, words) => svg("text", { x: atX, y: atY, "text-anchor": anchor }, words);
  const rule = (value, look) => svg("line", { x1: left, x2: right, y1: y(value), y2: y(value), ...look });
  const level = (value, words) => [rule(value, { stroke: colour("faint") }), label(left - 8, y(value) + 4, "end", words)];

  const every = Math.ceil((high - low) / 7);
  const levels = range(high - low).map((step) => high - step).filter((power) => (high - power) % every === 0 && y(10 ** power) < bottom - 14);
  const roughly = Math.max(last / (width / 90), 1);
  const stride = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(roughly))).find((m) => m >= roughly);
  const dashed = { stroke: colour("muted"), "stroke-dasharray": "5 4" };
  const series = (name, values, ink) => {
    const known = range(values.length).filter((row) => values[row] !== null);
    const dot = (row) =>
      svg("circle", { cx: x(iteration[row]), cy: y(values[row]), r: values.length <= 60 ? 3.5 : 1.5, fill: ink },
        svg("title", {}, `Iteration ${iteration[row]}: ${name} ${number(values[row], 2)}`));
    const points = known.map((row) => [x(iteration[row]), y(values[row])]).join(" ");
    return svg("g", { class: name }, svg("polyline", { points, fill: "none", stroke: ink, "stroke-width": 2 }), known.map(dot));
  };
  const key = (at, words, look) => [svg("line", { x1: left + at, x2: left + at + 20, y1: 20, y2: 20, ...look }), label(left + at + 26, 24, "start", words)];
  put(
    chart,
    levels.map((power) => level(10 ** power, power < 0 ? `1e${power}` : number(10 ** power))),
    level(0, "0"),
    range(Math.floor(last / stride) + 1).map((tick) => label(x(tick * stride), bottom + 18, "middle", number(tick * stride))),
    label((left + right) / 2, bottom + 36, "middle", "iteration"),
    rule(data.tolerance, dashed),
    series("violation", violation, colour("hot")),
    series("gap", gap, colour("blue")),
    key(0, "gap", { stroke: colour("blue"), "stroke-width": 3 }),
    key(68, "violation", { stroke: colour("hot"), "stroke-width": 3 }),
    key(164, "tolerance", dashed),
  );
}
