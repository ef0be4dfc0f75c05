"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const [chart, chooser] = ["chart", "chooser"].map((id) => document.getElementById(id));
const frame = { left: 30 + 7.5 * Math.max(4, ...data.ticks.map(([, label]) => label.length)), right: 940, top: 12, bottom: 355 };
const count = data.cost.length;

const costMargin = (data.cost[count - 1] - data.cost[0]) / 40 || data.cost[0] / 10 || 1;
const costs = [data.cost[0] - costMargin, data.cost[count - 1] + costMargin];
const between = (value, [low, high], from, to) => from + ((to - from) * (value - low)) / (high - low);
const x = (cost) => between(cost, costs, frame.left, frame.right);
const y = (nines) => between(nines, data.range, frame.bottom, frame.top);

const draw = (tag, attributes, text = "") => chart.appendChild(shape(tag, attributes, text));

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function fill(id, children) {
  document.getElementById(id).replaceChildren(...children);
}

function drawAxes() {
  for (const [height, label] of data.ticks) {
    draw("line", { class: "grid", x1: frame.left, x2: frame.right, y1: y(height), y2: y(height) });
    draw("text", { x: frame.left - 6, y: y(height) + 4, "text-anchor": "end" }, label);
  }
  const span = costs[1] - costs[0];
  const power = 10 ** Math.floor(Math.log10(span / 8));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => span / size <= 8.01);
  for (let tick = 0; tick <= 8; tick++) {
    const cost = (Math.ceil(costs[0] / step) + tick) * step;
    if (cost > costs[1]) break;
    draw("line", { class: "grid", x1: x(cost), x2: x(cost), y1: frame.top, y2: frame.bottom });
    const label = cost.toLocaleString("en", { maximumSignificantDigits: 12 });
    draw("text", { x: x(cost), y: frame.bottom + 17, "text-anchor": "middle" }, label);
  }
  draw("text", { x: (frame.left + frame.right) / 2, y: 395, "text-anchor": "middle" }, data.costLabel);
  draw("text", { transform: "translate(12 185) rotate(-90)", "text-anchor": "middle" }, "availability (scale of nines)");
}

function drawFront() {
  const path = (heights, join) => "M" + heights.map((height, row) => join(x(data.cost[row]), y(height), row)).join("");
  const legend = (text) => draw("text", { x: frame.left + 10, y: frame.top + 16 }, text);
  if (data.bound) {
    draw("path", { class: "bound", d: path(data.bound, (a, b, row) => `${row ? "L" : ""}${a} ${b}`) });
    legend("dashed: the most that each cost can buy");
  }
  if (data.weight) legend("darker points are heavier");
  else draw("path", { class: "steps", d: path(data.nines, (a, b, row) => (row ? `H${a}V${b}` : `${a} ${b}`)) });
  const heaviest = data.weight && data.weight.reduce((a, b) => Math.max(a, b), 0);
  data.cost.forEach((cost, row) => {
    const point = draw("circle", { class: "point", cx: x(cost), cy: y(data.nines[row]), r: count > 300 ? 1.6 : 4 });
    if (heaviest) point.style.fill = `hsl(207 70% ${80 - (65 * data.weight[row]) / heaviest}%)`;
  });
  if (data.leastTotalCost !== null) {
    const [left, top] = [x(data.cost[data.leastTotalCost]), y(data.nines[data.leastTotalCost])];
    const side = left > 700 ? -1 : 1;
    draw("circle", { class: "least", cx: left, cy: top, r: 5.5 });
    draw("text", { x: left + 12 * side, y: top + 18, "text-anchor": side > 0 ? "start" : "end" }, "least total cost");
  }
}

function showDiagram(held, weakest) {
  if (data.drawing) return fill("diagram", [blockDiagram(data.drawing, held, weakest)]);
  const wire = () => element("i", "");
  fill("diagram", held.map((holding, index) => {
    const branches = holding.blocks.map((name) => element("div", "branch", wire(), element("span", "unit", name), wire()));
    const series = element("div", "series", element("div", "", ...(branches.length ? branches : ["no units"])));
    return element("div", index === weakest ? "subsystem weak" : "subsystem", element("b", "", data.subsystems[index].name), series);
  }));
}

function showBill(held, weakest, row) {
  const line = (className, cells) => element("tr", className, ...cells.map((cell, column) => element("td", column < 2 ? "text" : "", cell)));
  fill("bill", held.flatMap((holding, index) => holding.bill.map((cells, place) => {
    const made = line(index === weakest ? "weak" : "", [data.subsystems[index].name, ...data.billColumns.map((name) => cells[name]), ...(place ? ["", ""] : [holding.redundancy, data.shares ? `${data.shares[row][index].toFixed(1)}%` : holding.downtime])]);
    if (cells["list price"] !== cells["price paid"]) made.children[1 + data.billColumns.indexOf("price paid")].className = "discounted";
    return made;
  })));
  const [cost, , downtime, weight] = data.figures.map(([, values]) => values[row]);
  fill("total", [line("", ["whole system", ...data.billColumns.slice(2).map(() => ""), cost, weight, "", downtime])]);
}

function choose(row) {
  chooser.value = row;
  marker.setAttribute("cx", x(data.cost[row]));
  marker.setAttribute("cy", y(data.nines[row]));
  fill("figures", data.figures.filter(([, values]) => values[row]).map(([name, values]) => element("div", "", element("dt", "", name), element("dd", "", values[row]))));
  const held = data.subsystems.map((subsystem) => subsystem.holdings[subsystem.usedBy[row]]);
  const blame = data.shares ? data.shares[row] : held.map((holding) => holding.down);
  const weakest = blame.reduce((worst, own, index) => (own > blame[worst] ? index : worst), 0);
  const name = element("b", "", data.subsystems[weakest].name);
  const why = data.shares ? `It has ${blame[weakest]}% of the downtime` : `On its own it would be down ${held[weakest].downtime} a year`;
  fill("weakest", ["Weakest subsystem: ", name, `. ${why}.`]);
  showDiagram(held, weakest);
  showBill(held, weakest, row);
}

drawAxes();
drawFront();
const marker = draw("circle", { class: "chosen", r: 8 });
chart.addEventListener("click", (event) => {
  const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.getScreenCTM().inverse());
  const distances = data.cost.map((cost, row) => Math.hypot(x(cost) - at.x, y(data.nines[row]) - at.y));
  choose(distances.reduce((nearest, distance, row) => (distance < distances[nearest] ? row : nearest), 0));
});
chooser.addEventListener("input", () => choose(Number(chooser.value)));
choose(data.leastTotalCost ?? count - 1);
