"use strict";
// Shows one page at a time, and draws a chart only when it comes near the screen.

const AXIS = {
  automargin: true,
  gridcolor: "#e9edf1",
  zeroline: false,
  zerolinecolor: "#8793a0",
  tickangle: 0,
  ticklabelstandoff: 4,
  title: { standoff: 8, font: { size: 12 } },
};
const LAYOUT = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#44505c" },
  margin: { l: 8, r: 12, t: 8, b: 8 },
  showlegend: true,
  legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
  xaxis: { ...AXIS, nticks: matchMedia("(max-width: 720px)").matches ? 4 : 0 },
  yaxis: AXIS,
  // On a touch screen, dragging must scroll the page.
  dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
};

async function draw(plot) {
  if (plot.layout) return;
  const source = document.getElementById(`figure-${plot.dataset.figure}`);
  const { data, layout } = JSON.parse(source.textContent);
  await Plotly.newPlot(
    plot,
    data,
    { ...layout, template: { layout: LAYOUT } },
    { displayModeBar: false },
  );
  plot.classList.add("is-drawn");
}

const resizer = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    if (contentRect.width > 0) Plotly.relayout(target, { width: contentRect.width });
  }
});

const watcher = new IntersectionObserver(
  (entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      watcher.unobserve(target);
      draw(target).then(() => resizer.observe(target));
    }
  },
  { rootMargin: "800px" },
);

function showPage() {
  const target = document.getElementById(location.hash.slice(1));
  const page = target?.closest(".page") ?? document.getElementById("attention");
  for (const other of document.querySelectorAll(".page")) other.hidden = other !== page;
  for (const link of document.querySelectorAll(".masthead nav a")) {
    link.ariaCurrent = link.hash === `#${page.dataset.under ?? page.id}` ? "page" : null;
  }
  if (target && target !== page) target.scrollIntoView();
  else scrollTo(0, 0);
}

const valueOf = (cell) => cell.dataset.value ?? cell.textContent.trim();
const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;
const SEVERITIES = ["high", "medium", "low"];

function sortBy(header) {
  const sign = header.ariaSort === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.ariaSort = null;
  header.ariaSort = sign > 0 ? "ascending" : "descending";
  const body = header.closest("table").tBodies[0];
  const keyed = [...body.rows].map((row) => {
    const value = valueOf(row.cells[header.cellIndex]);
    const level = SEVERITIES.indexOf(value.toLowerCase());
    return [level < 0 ? value : `${level}`, row];
  });
  // What is not known comes last, either way.
  keyed.sort(([a], [b]) => !a - !b || sign * (isNaN(a - b) ? inNaturalOrder(a, b) : a - b));
  body.append(...keyed.map(([, row]) => row));
}

function download(box) {
  const quoted = (cell) => {
    const text = valueOf(cell);
    // A spreadsheet would run text that starts like a formula.
    const safe = /^[=+\-@\t\r]/.test(text) && isNaN(text) ? `'${text}` : text;
    return /[",\n\r]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  };
  const rows = [...box.querySelectorAll("tr:not([hidden])")];
  const text = rows.map((row) => `${[...row.cells].map(quoted)}\r\n`).join("");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  link.download = `${box.dataset.name}.csv`;
  link.click();
}

for (const box of document.querySelectorAll(".table")) {
  box.querySelector("button").onclick = () => download(box);
  box.querySelector("input").oninput = ({ target }) => {
    const words = target.value.toLowerCase().split(/\s+/);
    for (const row of box.querySelector("tbody").rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  };
  for (const header of box.querySelectorAll("thead th")) {
    header.tabIndex = 0;
    header.onclick = () => sortBy(header);
    header.onkeydown = ({ key }) => key === "Enter" && sortBy(header);
  }
}

// Paper is narrower than most screens, and shows the charts that nobody scrolled to.
const PAPER_PX = 680;
const plotsShown = () => document.querySelectorAll(".page:not([hidden]) .plot");
addEventListener("beforeprint", () => {
  for (const plot of plotsShown()) {
    draw(plot);
    Plotly.relayout(plot, { width: PAPER_PX });
  }
});
addEventListener("afterprint", () => {
  for (const plot of plotsShown()) Plotly.relayout(plot, { width: plot.clientWidth });
});
for (const button of document.querySelectorAll(".print")) button.onclick = () => print();

showPage();
addEventListener("hashchange", showPage);
// Plotly comes last in the file, so that the list shows while it loads.
addEventListener("DOMContentLoaded", () => {
  for (const plot of document.querySelectorAll(".plot")) watcher.observe(plot);
});
