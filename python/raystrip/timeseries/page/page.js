// The tables and the controls.
let chosen = lines.find((line) => line.differs) ?? lines.find((line) => line.known.length) ?? waters[0], now = 0, player = null;

function fill(table, titles, rows) {
  const head = table.createTHead(), body = table.tBodies[0];
  head.replaceChildren();
  body.replaceChildren();
  const first = add(head, "tr");
  for (const title of titles) add(first, "th", {}, title);
  return rows.map((cells) => {
    const row = add(body, "tr");
    for (const cell of cells) add(row, "td", {}, cell);
    return row;
  });
}

function mark(table, index) {
  [...table.tBodies[0].rows].forEach((row, k) => row.classList.toggle("chosen", k === index));
  const row = table.tBodies[0].rows[index], list = table.parentElement;
  if (row) list.scrollTop = row.offsetTop - list.clientHeight / 2;
}

function chart(svg, plot, marked, pick) {
  const places = draw(svg, plot, svg.clientWidth || 600, 250, { marked });
  svg.onclick = (event) => {
    const gaps = places.map((x) => Math.abs(x - under(svg, event).x));
    pick(gaps.indexOf(Math.min(...gaps)));
  };
}

function tabulate(own) {
  let before = null;
  const rows = own.points.map((point) => {
    if (!point.known) return [labels[point.n], "\u2013", "", "", "", own.isArea ? "not seen" : "no shore seen on the line"];
    const notes = point.notes.split(" ").filter(Boolean).map((note) => NOTES[note]);
    if (before && point.value !== before.value) notes.unshift(apart(point, before) ? "change exceeds the error" : "change within the error");
    const change = before ? signed(point.value - before.value, own.text) : "";
    before = point;
    return [labels[point.n], own.text(point.value), `${own.text(point.low)} \u2013 ${own.text(point.high)}`, change,
            own.isArea ? `${Math.round(100 * point.seen)} %` : "", notes.join("; ")];
  });
  const titles = ["Date", `${own.isArea ? "Area" : "Position"}, ${own.unit}`, "95 % interval", "Change", own.isArea ? "Seen" : "", "Notes"];
  fill($("values"), titles, rows).forEach((row, n) => { row.onclick = () => show(n); });
}

function show(n) {
  now = Math.min(Math.max(n, 0), dates.length - 1);
  $("slider").value = now;
  $("when").textContent = labels[now];
  paint(now);
  mark($("values"), now);
  chart($("chart"), chosen, now, show);
}

function choose(own) {
  chosen = own;
  for (const other of items) for (const part of [other.card, other.shape]) part?.classList.toggle("chosen", other === own);
  $("name").textContent = own.name;
  $("verdict").textContent = verdict(own);
  tabulate(own);
  show(now);
  if (!lines.length) return;
  mark($("rates"), lines.indexOf(own));
  chart($("profile"), profile(), own.isArea ? null : lines.indexOf(own), (k) => visit(lines[k]));
}

function visit(own) {
  choose(own);
  lookAt(own.box);
  $("name").scrollIntoView({ block: "nearest" });
}

function addRates() {
  const titles = ["Transect", `Rate, ${metre}/yr`, "95 % interval", "Differs from 0", "End points", `Net, ${metre}`, `Envelope, ${metre}`];
  const rows = lines.map(({ name, differs, rates: [net, envelope, endPoint, rate, low, high] }) => [
    name, signed(rate), rate === null ? "" : `${signed(low)} to ${signed(high)}`, rate === null ? "" : differs ? "yes" : "no",
    signed(endPoint), signed(net), envelope === null ? "\u2013" : decimal(envelope, 1)]);
  fill($("rates"), titles, rows).forEach((row, k) => { row.onclick = () => visit(lines[k]); });
  const days = Math.round((times.at(-1) - times[0]) / 864e5);
  const moving = (way) => decimal(lines.filter((line) => line.differs && way * line.rates[3] > 0).length, 0);
  $("tally").textContent = `Of ${count(lines.length, "transect")}, ${moving(-1)} retreat and ${moving(1)} advance by more than the error. ` +
    "On a still coast, one in twenty would by chance." +
    (days < 365 ? ` The dates span ${count(days, "day")}, so go by the net movement: the rates are no trend over years.` : "");
}

for (const own of waters) {
  own.card = add($("cards"), "button");
  add(own.card, "b", { title: own.name }, own.name);
  const values = own.known.map((point) => point.value);
  add(own.card, "span", {}, values.length ? `${own.text(Math.min(...values))} to ${own.text(Math.max(...values))} ${own.unit}` : "not seen");
  draw(add(own.card, "svg", { class: "chart" }), own, 200, 56, { large: false });
  own.card.onclick = () => visit(own);
}
const LEFT_OUT = { failed: "Left out: ", unused: "Not used: " };
const scenes = series.scenes.map(([date, input, status, message]) =>
  [date.replace("T", " "), input.replace(/[^+]*[\\/](?=[^\\/])/g, " "), (LEFT_OUT[status] ?? "") + message]);
fill($("scenes"), ["Date", "Input", "Result"], scenes).forEach((row, k) => { row.className = series.scenes[k][2]; });

const degrees = (value, sides) => `${Math.abs(value).toFixed(3)}\u00b0 ${sides[+(value < 0)]}`;
const leftOut = series.scenes.filter((row) => row[2] in LEFT_OUT).length;
const period = `${labels[0]} to ${labels.at(-1)}`;
document.title += `, ${period}`;
$("summary").textContent = `${count(series.count, "lake")} on ${count(dates.length, "date")} of radar, ${period}` +
  (located ? `, around ${degrees(series.centre[1], "NS")}, ${degrees(series.centre[0], "EW")}.` : ".") +
  (leftOut ? ` Left out: ${count(leftOut, "input")}, listed at the end.` : "");
$("listed").textContent = series.count > lakes.length ? `The first ${lakes.length} lakes` : "Lakes";
$("version").textContent = `Written by raystrip ${record.version}.`;

$("slider").max = dates.length - 1;
$("slider").oninput = () => show(+$("slider").value);
$("back").onclick = () => show(now - 1);
$("next").onclick = () => show(now + 1);
$("view").onchange = () => show(now);
$("play").onclick = () => {
  player = player ? clearInterval(player) : setInterval(() => show((now + 1) % dates.length), 800);
  $("play").textContent = player ? "Stop" : "Play";
};
for (const button of document.querySelectorAll(".save button")) {
  button.onclick = () => save(button.parentElement.dataset.of === "chart" ? chosen : profile(), button.value);
}
onkeydown = ({ key, target }) => {
  if (!target.matches?.("input, select") && /^Arrow(Left|Right)$/.test(key)) show(now + (key === "ArrowLeft" ? -1 : 1));
};
onresize = () => { choose(chosen); look(view.x, view.y, view.share); };

addMap(choose);
if (lines.length) addRates();
else for (const id of ["shore", "byRate"]) $(id).remove();
look(0, 0, 1);
choose(chosen);
look(0, 0, 1);
