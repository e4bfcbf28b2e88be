// Users' text only ever goes into textContent and attributes, so it cannot become markup.
const data = JSON.parse(document.getElementById("data").textContent);
const OPEN_LINES = 200; // Sections start open until they hold so many lines.
const moneyFormat = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const money = (amount) => moneyFormat.format(amount);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const sum = (values) => Math.round(values.reduce((total, value) => total + value, 0) * 1e6) / 1e6;
const fromTemplate = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);

const unitCost = (line) =>
  Math.min(line.cost, ...line.breaks.filter(([least]) => line.quantity >= least).map(([, cost]) => cost));
const lineValue = (line) => (line.quantity > 0 ? sum([line.quantity * unitCost(line)]) : 0);
const goods = (supplier) => sum(supplier.lines.map(lineValue));
const freight = (supplier, value) => (value > 0 && value < (supplier.freeFrom ?? Infinity) ? supplier.sharedCost : 0);
const underMinimum = (supplier, value) => value > 0 && value < supplier.minimum;

// Why the supplier would refuse this quantity, or nothing.
function fault(line) {
  if (!(line.quantity >= 0)) return "Write a quantity of 0 or more.";
  if (line.quantity === 0) return "";
  const [pack, least, most] = line.limits, packs = line.quantity / (pack || line.quantity);
  if (Math.abs(packs - Math.round(packs)) > 1e-6) return `It comes in packs of ${pack}.`;
  if (line.quantity < least) return `The smallest order is ${least}.`;
  return line.quantity > (most ?? Infinity) ? `The largest order is ${most}.` : "";
}

// What the buyer should know about a quantity that the supplier would accept.
function warning(line) {
  if (!(line.quantity > line.advised)) return "";
  if (line.discontinued) return "This item is discontinued.";
  return line.quantity > line.mostInCover ? "This is more than will sell within max_cover." : "";
}

// How an order's value stands against the supplier's terms.
function standing(supplier, value) {
  if (value === 0) return "No order today.";
  const said = [`${counted(supplier.lines.filter((line) => line.quantity > 0).length, "line")}.`];
  if (underMinimum(supplier, value)) said.push(`${money(supplier.minimum - value)} short of the minimum of ${money(supplier.minimum)}.`);
  else if (supplier.minimum) said.push(`Meets the minimum of ${money(supplier.minimum)}.`);
  if (freight(supplier, value)) {
    said.push(`Freight adds ${money(supplier.sharedCost)}.`);
    if (supplier.freeFrom) said.push(`It is free with ${money(supplier.freeFrom - value)} more.`);
  } else if (supplier.sharedCost) said.push(`Freight is free from ${money(supplier.freeFrom)}.`);
  return said.join(" ");
}

function showTotal() {
  const values = data.suppliers.map(goods);
  const total = sum(data.suppliers.map((supplier, at) => values[at] + freight(supplier, values[at])));
  const over = data.budget !== null && total > data.budget, summary = document.getElementById("summary");
  document.getElementById("total").textContent = money(total);
  summary.textContent = `to ${counted(values.filter(Boolean).length, "supplier")}`
    + (total > sum(values) ? ", with freight" : "") + (over ? `: ${money(total - data.budget)} over the budget` : "");
  summary.classList.toggle("wrong", over);
}

function showSupplier(supplier) {
  const part = (selector) => supplier.section.querySelector(selector), value = goods(supplier);
  const faults = supplier.lines.filter(fault).length, refused = underMinimum(supplier, value) || faults > 0;
  part(".value").textContent = money(value);
  part(".standing").textContent = standing(supplier, value) + (faults ? ` Mend ${counted(faults, "line")}.` : "");
  part(".standing").classList.toggle("wrong", refused);
  const goal = value < supplier.minimum ? supplier.minimum : (supplier.freeFrom ?? supplier.minimum);
  Object.assign(part("meter"), { hidden: !(goal && value), max: goal || 1, value, ariaLabel: `Value against ${money(goal)}` });
  part(".download").disabled = refused || value === 0;
  part(".reset").disabled = supplier.lines.every((line) => line.quantity === line.advised);
  part(".others").classList.toggle("ordering", supplier.lines.some((line) => line.quantity && !line.advised));
}

function showLine(line) {
  const part = (selector) => line.row.querySelector(selector), changed = line.quantity !== line.advised;
  part(".value").textContent = line.quantity > 0 ? money(lineValue(line)) : "";
  part(".fault").textContent = fault(line) || warning(line);
  part("input").ariaInvalid = String(Boolean(fault(line)));
  part(".reason").textContent = (changed ? `The advice was ${line.advised}. ` : "") + line.reason;
  line.row.classList.toggle("changed", changed);
  if (!part(".why").hidden && line.coming) drawCharts(part("figure"), line, line.quantity || 0);
}

function addLine(supplier, line, list) {
  line.row = list.appendChild(fromTemplate("line"));
  const input = line.row.querySelector("input"), [pack] = line.limits ?? [];
  line.row.querySelector(".item").textContent = line.name && line.name !== line.sku ? `${line.sku} ${line.name}` : line.sku;
  Object.assign(input, { value: line.quantity, step: pack || "any", disabled: !line.limits, ariaLabel: `Quantity of ${line.sku}` });
  input.addEventListener("input", () => {
    line.quantity = input.validity.badInput ? NaN : Number(input.value);
    showLine(line);
    showSupplier(supplier);
    showTotal();
  });
  line.row.querySelectorAll(".figure").forEach((cell, at) => (cell.textContent = line.figures[at]));
  const item = line.row.querySelector(".item"), why = line.row.querySelector(".why");
  item.classList.toggle("flagged", line.flagged);
  item.addEventListener("click", () => {
    why.hidden = !why.hidden;
    item.ariaExpanded = String(!why.hidden);
    showLine(line);
  });
  showLine(line);
}

// Fill a list of lines when its section is first opened, those most likely to run out first.
function fillOnOpening(details, supplier, lines) {
  const fill = () => {
    if (!details.open) return;
    const list = details.querySelector(".lines"), absent = lines.filter((line) => !line.row);
    absent.sort((a, b) => (b.risk ?? 2) - (a.risk ?? 2)).forEach((line) => addLine(supplier, line, list));
  };
  details.addEventListener("toggle", fill);
  return fill;
}

function download(supplier) {
  // A spreadsheet would run some text as a formula, so that goes after an apostrophe.
  const text = (cell) => `"${cell.replace(new RegExp(data.formula), "'$1").replaceAll('"', '""')}"`;
  const rows = supplier.lines.filter((line) => line.quantity > 0).map((line) =>
    [text(line.sku), line.quantity, unitCost(line), lineValue(line), text(line.arrives), text(line.name), text(supplier.name)]);
  const csv = [["Item", "Quantity", "Unit cost", "Value", "Delivery", "Name", "Supplier"], ...rows].join("\r\n");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([`\ufeff${csv}\r\n`], { type: "text/csv" }));
  link.download = `${`order ${data.today} ${supplier.name}`.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 100)}.csv`;
  link.click();
}

function undoChanges(supplier) {
  for (const line of supplier.lines.filter((line) => line.row)) {
    line.row.querySelector("input").value = line.quantity = line.advised;
    showLine(line);
  }
  showSupplier(supplier);
  showTotal();
  supplier.section.querySelector("summary").focus(); // The button that had the focus is now disabled.
}

let shown = 0;
for (const supplier of data.suppliers) {
  const section = (supplier.section = fromTemplate("supplier")), others = section.querySelector(".others");
  for (const line of supplier.lines) line.quantity = line.advised;
  const [ordered, rest] = [true, false].map((wanted) => supplier.lines.filter((line) => line.advised > 0 === wanted));
  section.querySelector("h2").textContent = supplier.name;
  section.querySelector(".advice").textContent = supplier.advice;
  others.querySelector("summary").textContent = `${counted(rest.length, "item")} not on this order`;
  others.hidden = !rest.length;
  section.querySelector(".download").addEventListener("click", () => download(supplier));
  section.querySelector(".reset").addEventListener("click", () => undoChanges(supplier));
  fillOnOpening(others, supplier, rest);
  supplier.fill = fillOnOpening(section, supplier, ordered);
  section.open = ordered.length > 0 && (shown += ordered.length) <= OPEN_LINES;
  supplier.fill();
  showSupplier(supplier);
  document.querySelector("main").append(section);
}
showTotal();

addEventListener("beforeprint", () => {
  for (const supplier of data.suppliers.filter(goods)) {
    supplier.section.open = true;
    supplier.section.querySelector(".others.ordering")?.setAttribute("open", "");
    supplier.fill();
  }
});
