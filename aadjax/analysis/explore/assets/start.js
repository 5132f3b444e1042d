// Read the data, and link the views.

const [data, figures] = ["data", "figures"].map((id) => JSON.parse(byId(id).textContent));
const selection = new Selection(data, figures.palette);

byId("notes").append(...data.notes.map((note) => element("div", {}, note)));
await Promise.all([parallelView(selection, figures.lines), scatterView(selection, figures.points)]);
tableView(selection);
controls(selection);
selection.relayout();
