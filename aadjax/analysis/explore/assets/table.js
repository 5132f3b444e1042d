// The selected designs as a sortable table, and as CSV. Only the rows in sight are elements.

const ROW_HEIGHT = 24; // as in page.css
const MOST_COLUMNS = 60;

function tableView(selection) {
  const box = byId("table"), head = box.querySelector("thead"), body = box.querySelector("tbody");
  let columns, rows = [], sortBy = null, descending = false;
  const kind = (column) => (column.labels ? "text" : "");

  function drawHead() {
    const heading = (column) => {
      const onclick = () => {
        // An objective starts with its best designs.
        descending = column === sortBy ? !descending : column?.sign < 0;
        sortBy = column;
        for (const cell of head.querySelectorAll("th")) cell.ariaSort = null;
        th.ariaSort = descending ? "descending" : "ascending";
        sort();
      };
      const name = column?.name ?? "#", title = column ? name : "The design's place in the input, from 0";
      const th = element("th", { className: column ? `${column.role} ${kind(column)}` : "", title }, element("button", { onclick }, name));
      if (column === sortBy) th.ariaSort = descending ? "descending" : "ascending";
      return th;
    };
    head.replaceChildren(element("tr", {}, ...[null, ...columns].map(heading)));
  }

  function sort() {
    const values = sortBy?.values, way = descending ? -1 : 1;
    // Designs without a value come last either way.
    const compare = values
      ? (a, b) => Number.isNaN(values[a]) - Number.isNaN(values[b]) || way * (values[a] - values[b]) || a - b
      : (a, b) => way * (a - b);
    rows = [...selection.chosen].sort(compare);
    box.scrollTop = 0;
    drawRows();
  }

  function drawRows() {
    const first = Math.min(rows.length, Math.floor(box.scrollTop / ROW_HEIGHT));
    const end = Math.min(rows.length, first + Math.ceil(box.clientHeight / ROW_HEIGHT) + 1);
    const gap = (n) => element("tr", { style: `height: ${n * ROW_HEIGHT}px` });
    const row = (design) => {
      const cells = columns.map((c) => element("td", { className: kind(c), title: c.fullText(design) }, c.text(design)));
      const tr = element("tr", { className: selection.standing[design] ? "" : "infeasible" }, element("td", {}, `${design}`), ...cells);
      tr.dataset.design = design;
      return tr;
    };
    body.replaceChildren(gap(first), ...rows.slice(first, end).map(row), gap(rows.length - end));
    drawMark();
  }

  function drawMark() {
    for (const tr of body.rows) tr.classList.toggle("marked", tr.dataset.design === `${selection.marked}`);
  }

  function save() {
    const line = (cell) => `${selection.columns.map(cell).join(",")}\n`;
    const lines = [line((column) => column.heading), ...rows.map((design) => line((column) => column.csvCell(design)))];
    const href = URL.createObjectURL(new Blob(lines, { type: "text/csv;charset=utf-8" }));
    element("a", { href, download: "selection.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  const designAt = (event) => {
    const design = event.target.closest("tr")?.dataset.design;
    return design === undefined ? null : Number(design);
  };
  body.onpointerover = (event) => selection.mark(designAt(event));
  body.onpointerleave = () => selection.mark(null);
  body.onclick = (event) => selection.pin(designAt(event));
  box.onscroll = drawRows;
  new ResizeObserver(drawRows).observe(box);
  byId("save").onclick = save;

  selection.on("layout", () => {
    // Of too many columns it is the variables that give way, as by-products would otherwise never show.
    const variables = selection.ordered.filter((column) => column.role === "variable");
    const first = new Set([...selection.ordered.filter((column) => column.role !== "variable").slice(0, MOST_COLUMNS / 2), ...variables.slice(0, MOST_COLUMNS / 2)]);
    const fits = selection.columns.length <= MOST_COLUMNS;
    columns = selection.ordered.filter((column) => fits || first.has(column) || selection.axes.has(column));
    columns.forEach((column) => selection.fit(column));
    const absent = selection.columns.length - columns.length;
    byId("table-note").textContent = [
      "Click a heading to sort, and a row to keep it marked.",
      selection.scope === 0 ? "Infeasible designs are in italics." : "",
      absent ? `Not shown, but saved in the CSV: ${counted(absent, "column")}. Make one an axis to see it here.` : "",
    ].join(" ");
    drawHead();
  });
  selection.on("selection", ({ dragging }) => dragging || sort());
  selection.on("mark", (reveal) => {
    if (reveal) box.scrollTop = (rows.indexOf(selection.marked) + 1) * ROW_HEIGHT - box.clientHeight / 2;
    drawMark();
  });
}
