// Small SVG charts.
const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [340, 170, 46, 24, 20];
const axisLabel = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

function svgElement(parent, tag, attributes, text = "") {
  const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// Each series has a label, a style, and points of [x, y or null]; with `dots`, they are not joined.
// Returns the chart, its scales, and a function that writes a label under its horizontal axis.
function drawChart(figure, description, series, fromZero = true) {
  const known = series.flatMap((each) => each.points).filter(([, value]) => value !== null);
  const [xs, ys] = [0, 1].map((axis) => known.map((point) => point[axis]));
  const [first, last] = [Math.min(...xs), Math.max(...xs)];
  const [low, high] = [Math.min(...ys, fromZero ? 0 : Infinity), Math.max(...ys) || 1];
  const x = (value) => LEFT + ((value - first) / (last - first || 1)) * (WIDTH - LEFT - 4);
  const y = (value) => TOP + ((high - value) / (high - low || 1)) * (HEIGHT - TOP - BOTTOM);
  const svg = svgElement(figure, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": description });
  const write = (text, left, top, anchor) => svgElement(svg, "text", { x: left, y: top, "text-anchor": anchor }, text);

  svgElement(svg, "path", { class: "axis", d: `M${LEFT},${y(fromZero ? 0 : low)}H${WIDTH}` });
  for (const value of new Set([low, fromZero ? 0 : low, high])) write(axisLabel(value), LEFT - 4, y(value) + 4, "end");
  series.forEach(({ label, style, points, dots }, number) => {
    const moves = points.map(([at, value], index) => {
      if (value === null) return "";
      return dots ? `M${x(at)},${y(value)}h0` : `${index && points[index - 1][1] !== null ? "L" : "M"}${x(at)},${y(value)}`;
    });
    const key = LEFT + (number * 300) / series.length;
    svgElement(svg, "path", { class: dots ? `${style} dots` : style, d: `${dots ? `M${key + 10},8h0` : `M${key},8h16`}${moves.join("")}` });
    write(label, key + 20, 12, "start");
  });
  return { svg, x, first, last, writeBelow: (text, at, anchor) => write(text, x(at), HEIGHT - 4, anchor) };
}
