// Export of a supplier's order, as a CSV download or a printed page.
const packsOf = (line) => (line.pack > 0 ? sum([quantity(line) / line.pack]) : "");

function download(supplier) {
  if (refusal(supplier)) return;
  // A spreadsheet would run some text as a formula, so that goes after an apostrophe.
  const text = (cell) => `"${cell.replace(new RegExp(data.formula), "'$1").replaceAll('"', '""')}"`;
  const rows = orderedLines(supplier).map((line, at) => [
    text(line.sku), quantity(line), unitCost(line), lineValue(line), text(line.arrives), text(line.name), text(supplier.name),
    text(line.code), packsOf(line), ...(at ? ["", ""] : [text(data.today), goods(supplier)]),
  ]);
  const headings = ["Item", "Quantity", "Unit cost", "Value", "Delivery", "Name", "Supplier", "Supplier's code", "Packs", "Order date", "Total value"];
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([`\ufeff${[headings, ...rows].join("\r\n")}\r\n`], { type: "text/csv" }));
  link.download = `${`order ${data.today} ${supplier.name}`.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 100)}.csv`;
  link.click();
}

function addRow(parent, cells, tag = "td", firstNumber = 1) {
  const row = parent.appendChild(document.createElement("tr"));
  cells.forEach((text, at) => {
    Object.assign(row.appendChild(document.createElement(tag)), { textContent: text, className: at < firstNumber ? "" : "number" });
  });
  return row;
}

// One page per supplier, with nothing on it that is meant only for the buyer.
function layOutForPrinting() {
  const printed = document.getElementById("printed");
  const add = (parent, tag, textContent = "") => Object.assign(parent.appendChild(document.createElement(tag)), { textContent });
  printed.replaceChildren();
  for (const supplier of data.suppliers.filter((each) => goods(each) || refusal(each))) {
    const page = add(printed, "article"), lines = orderedLines(supplier), value = goods(supplier);
    add(page, "h1", `Order to ${supplier.name}`);
    add(page, "p", `Date: ${data.today}`);
    if (refusal(supplier)) {
      add(page, "p", `Not ready to send. ${refusal(supplier)}`);
      continue;
    }
    const columns = [
      ["Your code", (line) => line.code], ["Item", (line) => line.sku], ["Name", (line) => line.name], ["Delivery", (line) => line.arrives],
      ["Packs", (line) => (line.pack > 1 ? `${units(packsOf(line))} × ${units(line.pack)}` : ""), true],
      ["Units", (line) => units(quantity(line)), true],
      ["Unit cost", (line) => unitCost(line).toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 4 }), true],
      ["Value", (line) => money(lineValue(line)), true],
    ].filter(([, cell]) => lines.some(cell));
    const table = add(page, "table"), firstNumber = columns.findIndex(([, , numeric]) => numeric);
    addRow(add(table, "thead"), columns.map(([heading]) => heading), "th", firstNumber);
    const body = add(table, "tbody"), charge = freight(supplier, value);
    for (const line of lines) addRow(body, columns.map(([, cell]) => cell(line)), "td", firstNumber);
    for (const [label, amount] of [...(charge ? [["Freight", charge]] : []), ["Total", value + charge]]) {
      addRow(body, [label, money(amount)], "th").firstChild.colSpan = columns.length - 1;
    }
  }
  if (!printed.children.length) add(printed, "p", `No orders for ${data.today}.`);
}

addEventListener("beforeprint", layOutForPrinting);
matchMedia("print").addEventListener("change", layOutForPrinting);
