// Two small charts for a line of an order: its sales, and its stock if demand comes at the mean.
const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [340, 170, 46, 24, 20];

function svgElement(parent, tag, attributes, text = "") {
  const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// Each series has a label, a style, and points of [days from today, units or null].
function drawChart(figure, description, series) {
  const known = series.flatMap((each) => each.points).filter(([, units]) => units !== null);
  const [days, units] = [0, 1].map((axis) => known.map((point) => point[axis]));
  const [first, last] = [Math.min(0, ...days), Math.max(...days)];
  const [low, high] = [Math.min(0, ...units), Math.max(...units) || 1];
  const x = (day) => LEFT + ((day - first) / (last - first)) * (WIDTH - LEFT - 4);
  const y = (value) => TOP + ((high - value) / (high - low)) * (HEIGHT - TOP - BOTTOM);
  const svg = svgElement(figure, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": description });
  const write = (text, left, top, anchor) => svgElement(svg, "text", { x: left, y: top, "text-anchor": anchor }, text);

  svgElement(svg, "path", { class: "axis", d: `M${LEFT},${y(0)}H${WIDTH}M${x(0)},${TOP}V${y(low)}` });
  for (const value of new Set([low, 0, high])) {
    write(value.toLocaleString("en", { maximumSignificantDigits: 3 }), LEFT - 4, y(value) + 4, "end");
  }
  write("today", x(0), HEIGHT - 4, "middle");
  write(`in ${Math.round(last / 7)} weeks`, WIDTH, HEIGHT - 4, "end");
  if (x(0) > LEFT + 110) write(`${Math.round(-first / 7)} weeks ago`, LEFT, HEIGHT - 4, "start");
  series.forEach(({ label, style, points }, number) => {
    const moves = points.map(([day, value], at) =>
      value === null ? "" : `${at && points[at - 1][1] !== null ? "L" : "M"}${x(day)},${y(value)}`);
    const key = LEFT + number * 150;
    svgElement(svg, "path", { class: style, d: `M${key},8h16${moves.join("")}` });
    write(label, key + 20, 12, "start");
  });
}

// Stock at the start of each day, just before and just after that day's deliveries.
function projectedStock(line, order) {
  const deliveries = [...line.deliveries, [line.lead, order]], points = [];
  let stock = line.stock;
  for (let day = 0; day < line.step * line.coming.length; day++) {
    points.push([day, stock]);
    for (const [due, units] of deliveries) if (Math.ceil(due - 1e-9) === day) stock += units;
    points.push([day, stock]);
    const left = stock - line.coming[Math.floor(day / line.step)] / line.step;
    stock = line.lost ? Math.max(left, Math.min(stock, 0)) : left;
  }
  return points;
}

function drawCharts(figure, line, order) {
  const weekly = (values, start) =>
    values.map((sold, at) => [(start + at + 0.5) * line.step, sold === null ? null : (7 * sold) / line.step]);
  figure.replaceChildren();
  drawChart(figure, "Past sales and the forecast", [
    { label: "Sold in a week", style: "plain", points: weekly(line.past, -line.past.length) },
    { label: "Forecast", style: "strong", points: weekly(line.coming, 0) },
  ]);
  drawChart(figure, "Projected stock with and without the order", [
    { label: "Stock with the order", style: "strong", points: projectedStock(line, order) },
    { label: "Without", style: "dashed", points: projectedStock(line, 0) },
  ]);
}
