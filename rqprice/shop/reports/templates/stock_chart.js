// Two small charts for a line of an order: its sales, and its stock if demand comes at the mean.
function drawOverTime(figure, description, series) {
  const { svg, x, first, last, writeBelow } = drawChart(figure, description, series), today = Math.max(first, 0);
  svgElement(svg, "path", { class: "axis", d: `M${x(today)},${TOP}V${HEIGHT - BOTTOM}` });
  writeBelow("today", today, "middle");
  writeBelow(`in ${Math.round(last / 7)} weeks`, last, "end");
  if (x(today) > LEFT + 110) writeBelow(`${Math.round(-first / 7)} weeks ago`, first, "start");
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
  drawOverTime(figure, "Past sales and the forecast", [
    { label: "Sold in a week", style: "plain", points: weekly(line.past, -line.past.length) },
    { label: "Forecast", style: "strong", points: weekly(line.coming, 0) },
  ]);
  drawOverTime(figure, "Projected stock with and without the order", [
    { label: "Stock with the order", style: "strong", points: projectedStock(line, order) },
    { label: "Without", style: "dashed", points: projectedStock(line, 0) },
  ]);
}
