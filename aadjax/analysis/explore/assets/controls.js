// The menus, the count, the legend, and the limits as numbers that can be typed.

function controls(selection) {
  const sizes = STANDINGS.map((_, least) => selection.standing.filter((standing) => standing >= least).length);
  STANDINGS.forEach((name, least) => {
    const option = new Option(`${name} (${sizes[least].toLocaleString("en")})`, least, false, least === selection.scope);
    option.disabled = !sizes[least];
    byId("scope").append(option);
  });
  byId("scope").onchange = (event) => {
    selection.setScope(Number(event.target.value));
    selection.relayout();
  };
  offerColumns(byId("colour"), selection.columns, selection.colourBy, (column) => {
    selection.colourBy = column;
    selection.relayout();
  });
  byId("clear").onclick = () => selection.clear();
  axisChooser(selection);

  selection.on("layout", () => {
    byId("chooser").firstChild.textContent = `Axes: ${selection.axes.size} of ${counted(selection.columns.length, "column")}`;
    byId("legend").replaceChildren(...legend(selection));
  });
  selection.on("selection", ({ typed }) => {
    const { chosen, shown, limits, enclosed } = selection;
    byId("count").textContent = `${chosen.length.toLocaleString("en")} of ${counted(shown.length, "design")} selected`;
    byId("save").disabled = !chosen.length;
    byId("clear").disabled = !limits.size && !enclosed;
    // Typing must not lose the field that it is in.
    if (typed) return;
    const chips = [...limits.keys()].map((column) => limitChip(selection, column));
    if (enclosed) chips.push(chip(selection, "Scatter plot", [counted(enclosed.size, "design")], () => (selection.enclosed = null)));
    const hint = "Drag along an axis to keep the designs in that range. Click the axis again to remove the limit.";
    byId("limits").replaceChildren(...(chips.length ? chips : [element("span", { className: "hint" }, hint)]));
  });
}

function axisChooser(selection) {
  const chooser = byId("chooser");
  for (const [title, members] of byRole(selection.columns)) {
    const group = element("fieldset", {}, element("legend", {}, title));
    for (const column of members) {
      const onchange = () => {
        if (selection.axes.size === 1) box.checked = true;
        if (box.checked) selection.axes.add(column);
        else for (const holder of [selection.axes, selection.limits]) holder.delete(column);
        selection.relayout();
      };
      const box = element("input", { type: "checkbox", checked: selection.axes.has(column), onchange });
      group.append(element("label", { title: column.name }, box, column.name));
    }
    chooser.lastChild.append(group);
  }
  document.addEventListener("pointerdown", (event) => (chooser.open &&= chooser.contains(event.target)));
}

function legend(selection) {
  const column = selection.colourBy, { low, high } = column;
  const swatch = (background, className = "") => element("i", { className, style: `background: ${background}` });
  const text = (value) => element("span", {}, column.labels ? column.labels[value].slice(0, 30) : numberText(value, column.digits - 2));
  if (column.empty) return [];
  if (low === high || (column.labels && high - low < 8)) {
    return Array.from({ length: high - low + 1 }, (_, i) => [swatch(selection.colourAt(low + i)), text(low + i)]).flat();
  }
  return [text(low), swatch(`linear-gradient(to right, ${selection.palette})`, "ramp"), text(high)];
}

function chip(selection, name, contents, remove) {
  const onclick = () => (remove(), selection.reselect());
  const button = element("button", { onclick, title: "Remove", ariaLabel: `Remove the limit on ${name}` }, "✕");
  return element("span", { className: "limit" }, element("b", { title: name }, name), ...contents, button);
}

function limitChip(selection, column) {
  const limit = selection.limits.get(column), { ends } = limit, remove = () => selection.limits.delete(column);
  if (column.labels) {
    const labels = column.labels.filter((_, code) => ends[0] <= code && code <= ends[1]);
    const text = labels.length > 4 ? counted(labels.length, "value") : labels.map((label) => label.slice(0, 30)).join(", ");
    return chip(selection, column.name, [text], remove);
  }
  const field = (end) => {
    const input = element("input", { type: "number", step: "any", value: Number.isFinite(ends[end]) ? ends[end] : "", ariaLabel: `${end ? "Greatest" : "Least"} ${column.name}` });
    input.onchange = () => {
      limit.beyond = [];
      ends[end] = input.value === "" ? (end ? Infinity : -Infinity) : input.valueAsNumber;
      selection.reselect({ typed: true });
    };
    return input;
  };
  return chip(selection, column.name, [field(0), "to", field(1)], remove);
}
