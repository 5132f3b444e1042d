// Make and find elements. Strings become text nodes, so a user's text is never read as markup.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

const ROLES = {
  objective: "Objectives", run: "Runs", variable: "Variables",
  "by-product": "By-products", constraint: "Constraints", other: "Other columns",
};

function byRole(columns) {
  const groups = Object.entries(ROLES).map(([role, title]) => [title, columns.filter((c) => c.role === role)]);
  return groups.filter(([, members]) => members.length);
}

function offerColumns(select, columns, current, choose) {
  for (const [label, members] of byRole(columns)) {
    const group = element("optgroup", { label });
    for (const column of members) {
      const text = column.sign ? `${column.name} (${column.better})` : column.name;
      group.append(new Option(text, columns.indexOf(column), false, column === current));
    }
    select.append(group);
  }
  select.onchange = () => choose(columns[select.value]);
}

// Draw one of Bokeh's figures, and return a function that finds its parts by name.
async function embedded(figure, id) {
  const [view] = await Bokeh.embed.embed_item(figure, id);
  await view.ready;
  return (name) => view.model.document.get_model_by_name(name);
}
