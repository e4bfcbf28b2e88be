// Rendering and editing of the order page.
// Users' text only ever goes into textContent and attributes, so it cannot become markup.
const OPEN_LINES = 200; // Sections start open until they hold this many lines.
const fromTemplate = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
const signed = (count) => `${count < 0 ? "−" : "+"} ${units(Math.abs(count))}`;

// A warning for a valid quantity above the advice (discontinued, or too much cover), or "".
function warning(line) {
  if (!(quantity(line) > line.advised)) return "";
  if (line.discontinued) return "This item is discontinued.";
  return quantity(line) > line.mostInCover ? "This is more than is forecast to sell in a year, or within max_cover if you set that." : "";
}

// Describe an order's value against the supplier's minimum and free-freight threshold.
function standing(supplier, value) {
  if (refusal(supplier)) return refusal(supplier);
  if (value === 0) return "No order today.";
  const said = [`${counted(orderedLines(supplier).length, "line")}.`];
  if (supplier.minimum) said.push(`Meets the minimum of ${money(supplier.minimum)}.`);
  if (freight(supplier, value)) {
    said.push(`Freight adds ${money(supplier.sharedCost)}.`);
    if (supplier.freeFrom) said.push(`It is free with ${money(supplier.freeFrom - value)} more.`);
  } else if (supplier.sharedCost) said.push(`Freight is free from ${money(supplier.freeFrom)}.`);
  return said.join(" ");
}

function showTotal() {
  const values = data.suppliers.map(goods), changed = allLines.filter(isChanged).length;
  const total = sum(data.suppliers.map((supplier, at) => values[at] + freight(supplier, values[at])));
  const over = data.budget !== null && total > data.budget, summary = document.getElementById("summary");
  document.getElementById("total").textContent = money(total);
  summary.textContent = `to ${counted(values.filter(Boolean).length, "supplier")}`
    + (total > sum(values) ? ", with freight" : "") + (changed ? `, after you changed ${counted(changed, "line")}` : "")
    + (over ? `: ${money(total - data.budget)} over the budget` : "");
  summary.classList.toggle("wrong", over);
  if (data.budget !== null) {
    document.getElementById("budget").textContent = changed
      ? `With your changes, the orders take ${money(total)} of the budget of ${money(data.budget)}.`
      : data.budgetAdvice;
  }
  document.getElementById("saving").textContent = canSave
    ? "This browser keeps your changes to this list."
    : "This browser cannot keep your changes, so download each order before you leave.";
}

function showSupplier(supplier) {
  const part = (selector) => supplier.section.querySelector(selector), value = goods(supplier);
  const refused = refusal(supplier), changed = supplier.lines.some(isChanged);
  part(".value").textContent = money(value);
  part(".standing").textContent = standing(supplier, value);
  part(".standing").classList.toggle("wrong", Boolean(refused));
  part(".advice").textContent = changed ? "" : supplier.advice;
  const goal = value < supplier.minimum ? supplier.minimum : (supplier.freeFrom ?? supplier.minimum);
  Object.assign(part("meter"), { hidden: !(goal && value), max: goal || 1, value, ariaLabel: `Value against ${money(goal)}` });
  part(".blocked").textContent = refused;
  part(".download").disabled = Boolean(refused) || value === 0;
  part(".reset").disabled = !changed;
  const added = supplier.others.filter((line) => quantity(line) !== 0).length;
  const cancelled = supplier.first.filter((line) => quantity(line) === 0).length;
  part(".others summary").textContent = `${counted(supplier.others.length - added + cancelled, "item")} not on this order`
    + (cancelled ? `, including ${cancelled} above` : "") + (added ? `, and ${added} that you added` : "");
  part(".others").hidden = !supplier.others.length;
}

// A changed quantity moves the end of the cover at the forecast rate, which is only approximate.
function lastsUntil(line) {
  if (!isChanged(line) || !line.parts) return line.figures.at(-1);
  if (quantity(line) === 0) return line.figures.at(-2);
  const weeks = (line.lead + line.coverDays) / 7 + (quantity(line) - line.advised) / line.perWeek;
  if (!(weeks >= 0)) return "";
  return weeks > 52 ? "over a year" : `≈ ${counted(Math.round(weeks), "week")}`;
}

function showSum(line, table) {
  table.replaceChildren();
  if (!line.parts) return;
  const total = Number.isNaN(quantity(line)) ? line.advised : quantity(line);
  line.parts.forEach(([label, count], at) => addRow(table, [label, at ? signed(count) : units(count)]));
  if (total !== line.advised) addRow(table, [`Your change to the advice of ${units(line.advised)}`, signed(total - line.advised)]);
  addRow(table, ["Order", `= ${units(total)}`], "th");
}

function showLine(line) {
  const part = (selector) => line.row.querySelector(selector);
  if (part("input").value !== line.typed) part("input").value = line.typed;
  part(".value").textContent = quantity(line) > 0 ? money(lineValue(line)) : "";
  part(".figure:last-child").textContent = lastsUntil(line);
  part(".fault").textContent = fault(line) || warning(line);
  part("input").ariaInvalid = String(Boolean(fault(line)));
  part(".reason").textContent = (isChanged(line) && line.note ? "About the advice: " : "") + line.note;
  line.row.classList.toggle("changed", isChanged(line));
  if (part(".why").hidden) return;
  showSum(line, part(".sum"));
  if (line.coming) drawCharts(part("figure"), line, quantity(line) || 0);
}

function change(supplier, lines, typed) {
  for (const line of lines) {
    line.typed = typed(line);
    if (line.row) showLine(line);
  }
  saveChanges();
  showSupplier(supplier);
  showTotal();
}

function addLine(supplier, line, list) {
  line.row = list.appendChild(fromTemplate("line"));
  const input = line.row.querySelector("input"), item = line.row.querySelector(".item"), why = line.row.querySelector(".why");
  Object.assign(input, { disabled: !line.breaks, ariaLabel: `Quantity of ${line.sku}` });
  input.addEventListener("input", () => change(supplier, [line], () => input.value));
  input.addEventListener("keydown", (event) => {
    const packs = { ArrowUp: 1, ArrowDown: -1 }[event.key], pack = line.pack || 1;
    if (!packs) return;
    event.preventDefault();
    change(supplier, [line], () => String(Math.max(sum([(Math.round((quantity(line) || 0) / pack) + packs) * pack]), 0)));
  });
  line.row.querySelectorAll(".figure").forEach((cell, at) => (cell.textContent = line.figures[at]));
  item.textContent = itemLabel(line);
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
  fill();
}

function showAll() {
  loadChanges();
  allLines.filter((line) => line.row).forEach(showLine);
  data.suppliers.forEach(showSupplier);
  showTotal();
}

loadChanges();
let shown = 0;
for (const supplier of data.suppliers) {
  const section = (supplier.section = fromTemplate("supplier"));
  const comesFirst = (line) => line.advised > 0 || isChanged(line);
  supplier.first = supplier.lines.filter(comesFirst);
  supplier.others = supplier.lines.filter((line) => !comesFirst(line));
  section.querySelector("h2").textContent = supplier.name;
  section.querySelector(".download").addEventListener("click", () => download(supplier));
  section.querySelector(".reset").addEventListener("click", () => {
    change(supplier, supplier.lines, (line) => String(line.advised));
    section.querySelector("summary").focus(); // The button that had the focus is now disabled.
  });
  section.open = supplier.first.length > 0 && (shown === 0 || shown + supplier.first.length <= OPEN_LINES);
  shown += supplier.first.length;
  fillOnOpening(section.querySelector(".others"), supplier, supplier.others);
  fillOnOpening(section, supplier, supplier.first);
  document.querySelector("main").append(section);
}
showAll();
// The browser may restore the boxes after Back, and another tab may have changed the same list.
addEventListener("pageshow", showAll);
addEventListener("storage", showAll);
