// The order as the buyer has changed it. The screen, the totals, the download and the printout all
// derive from each line's `typed` text, so they cannot disagree.
const data = JSON.parse(document.getElementById("data").textContent);
const allLines = data.suppliers.flatMap((supplier) => supplier.lines);
const moneyFormat = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const money = (amount) => moneyFormat.format(amount);
const units = (count) => count.toLocaleString("en", { maximumFractionDigits: 3 });
const counted = (count, noun) => `${units(count)} ${noun}${count === 1 ? "" : "s"}`;
const sum = (values) => Math.round(values.reduce((total, value) => total + value, 0) * 1e6) / 1e6;
const itemLabel = (line) => (line.name && line.name !== line.sku ? `${line.sku} ${line.name}` : line.sku);

// A line's quantity, or NaN if its text is not a plain number of a credible size.
function quantity(line) {
  const number = /^\s*\d+(\.\d+)?\s*$/.test(line.typed) ? Number(line.typed) : NaN;
  return number > line.absurd ? NaN : number;
}

const isChanged = (line) => quantity(line) !== line.advised;
const orderedLines = (supplier) => supplier.lines.filter((line) => quantity(line) > 0);
const unitCost = (line) =>
  Math.min(line.cost, ...line.breaks.filter(([least]) => quantity(line) >= least).map(([, cost]) => cost));
const lineValue = (line) => (quantity(line) > 0 ? sum([quantity(line) * unitCost(line)]) : 0);
const goods = (supplier) => sum(supplier.lines.map(lineValue));
const freight = (supplier, value) => (value > 0 && value < (supplier.freeFrom ?? Infinity) ? supplier.sharedCost : 0);

// The validation error for a line's typed quantity, or "" if it is valid.
function fault(line) {
  if (!isChanged(line) || quantity(line) === 0) return "";
  if (Number(line.typed) > line.absurd) return `That is far more than this item sells. The page accepts up to ${units(line.absurd)}.`;
  if (Number.isNaN(quantity(line))) return "Write a number in digits, or 0 to leave it out.";
  const pack = line.pack || 1;
  if (quantity(line) !== sum([Math.round(quantity(line) / pack) * pack])) return line.pack ? `It comes in packs of ${line.pack}.` : "Write a whole number.";
  if (quantity(line) < line.least) return `The smallest order is ${units(line.least)}.`;
  return quantity(line) > line.most ? `The largest order is ${units(line.most)}.` : "";
}

// The reason that a supplier's order cannot be sent, or "" if it can.
function refusal(supplier) {
  const wrong = supplier.lines.filter(fault), value = goods(supplier);
  if (wrong.length) return `Correct the quantity of ${wrong.slice(0, 5).map((line) => line.sku).join(", ")}.`;
  if (value > 0 && value < supplier.minimum) return `The order is ${money(supplier.minimum - value)} short of the minimum of ${money(supplier.minimum)}.`;
  return "";
}

// Changes are kept in the browser, under a key that only this order list has.
const STORAGE_KEY = `rqprice-order-${data.id}`;
let canSave = true;
// A line is saved by name, since the same advice can be listed in another order.
for (const { name, lines } of data.suppliers) for (const line of lines) line.key = JSON.stringify([name, line.sku]);

function loadChanges() {
  let saved = {};
  try {
    saved = JSON.parse(localStorage.getItem(STORAGE_KEY)) ?? {};
  } catch {
    canSave = false;
  }
  // Once saving has failed, the page holds newer changes than the browser's storage does.
  for (const line of allLines) line.typed = String((canSave ? null : line.typed) ?? saved[line.key] ?? line.advised);
}

function saveChanges() {
  const changes = allLines.filter(isChanged).map((line) => [line.key, line.typed]);
  try {
    if (changes.length) localStorage.setItem(STORAGE_KEY, JSON.stringify(Object.fromEntries(changes)));
    else localStorage.removeItem(STORAGE_KEY);
  } catch {
    canSave = false;
  }
}

addEventListener("beforeunload", (event) => {
  if (!canSave && allLines.some(isChanged)) event.preventDefault();
});
