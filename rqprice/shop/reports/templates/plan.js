// Users' text only ever goes into textContent, so it cannot become markup.
const details = JSON.parse(document.getElementById("details").textContent);
const priceLabel = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });

function drawAgainstPrice(figure, description, series, fromZero) {
  const chart = drawChart(figure, description, series, fromZero);
  chart.writeBelow(priceLabel(chart.first), chart.first, "start");
  chart.writeBelow("Price", (chart.first + chart.last) / 2, "middle");
  chart.writeBelow(priceLabel(chart.last), chart.last, "end");
  return chart;
}

function drawProfit(figure, { profit, marks, limits: [low, high] }) {
  const dots = marks.flatMap(([label, price, value], at) =>
    price === null || value === null ? [] : [{ label, style: at ? "today" : "chosen", points: [[price, value]], dots: true }]);
  const { svg, x, first, last } = drawAgainstPrice(figure, "Profit against price", [{ label: "Profit", style: "plain", points: profit }, ...dots], false);
  for (const [start, end] of [[first, Math.min(low, last)], [Math.max(high, first), last]].filter(([start, end]) => start < end)) {
    const shade = svgElement(svg, "rect", { x: x(start), y: TOP, width: x(end) - x(start), height: HEIGHT - TOP - BOTTOM });
    svgElement(shade, "title", {}, "Beyond the price limits");
  }
}

function detailRow(row, detail) {
  const opened = Object.assign(document.createElement("tr"), { className: "detail" }), cell = opened.insertCell();
  const add = (parent, tag, textContent = "") => Object.assign(parent.appendChild(document.createElement(tag)), { textContent });
  cell.colSpan = row.cells.length;
  const text = add(cell, "p");
  add(text, "b", detail.rule);
  text.append(` ${detail.reasons}`);
  const figure = add(cell, "figure");
  if (detail.profit) drawProfit(figure, detail);
  if (detail.sales) {
    drawAgainstPrice(figure, "Sales against price, and the fitted curve", [
      { label: "Sold in a period", style: "plain", points: detail.sales, dots: true },
      { label: "Demand now", style: "strong", points: detail.demand },
    ], true);
  }
  if (figure.querySelector("rect")) add(cell, "p", "Shaded prices are beyond the limits.").className = "quiet";
  return opened;
}

const rowsOf = new Map();
for (const table of document.querySelectorAll("table.items")) {
  const body = table.tBodies[0], rows = [...body.rows];
  rowsOf.set(table, rows);
  rows.forEach((row, at) => {
    const button = row.querySelector("button");
    button.addEventListener("click", () => {
      row.opened?.remove();
      row.opened = row.opened ? null : detailRow(row, details[table.id][at]);
      if (row.opened) row.after(row.opened);
      button.ariaExpanded = String(Boolean(row.opened));
    });
  });

  for (const heading of table.tHead.rows[0].cells) {
    heading.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      const text = (row) => row.cells[heading.cellIndex].textContent;
      const value = (row) => parseFloat(text(row).replaceAll(",", "")) * (text(row).includes("week") ? 7 : 1);
      const byText = (a, b) => sign * text(a).localeCompare(text(b), undefined, { numeric: true });
      // A missing value goes last, whichever way the others run.
      const byValue = (a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b)) || 0;
      for (const other of table.tHead.rows[0].cells) other.ariaSort = null;
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      rows.sort(heading.classList.contains("text") ? byText : byValue);
      body.append(...rows.flatMap((row) => (row.opened ? [row, row.opened] : [row])));
    });
  }
}

document.getElementById("filter").addEventListener("input", ({ target }) => {
  const wanted = target.value.trim().toLowerCase();
  for (const row of [...rowsOf.values()].flat()) {
    row.hidden = !row.textContent.toLowerCase().includes(wanted);
    if (row.opened) row.opened.hidden = row.hidden;
  }
});
