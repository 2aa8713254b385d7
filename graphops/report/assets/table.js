// A titled table that sorts, grows on request and can be saved.

const NATURAL = new Intl.Collator("en", { numeric: true });

/** A column has a `name` and a `value(row)`, and perhaps a `cell(row)`, a `hint`, `isText`,
 *  and `falls` if the rows come in falling order of it.
 *  `saved` has the `file`, the `fields` of its CSV, and perhaps a `label` for the button. */
function listing({ id, title, note, columns, rows, first = 8, saved }) {
  columns = columns.filter(Boolean);
  let [sorted, shown] = [rows, first];
  const body = html("tbody");
  const more = html("button", { class: "more", click: () => show(shown + Math.max(50, shown)) });

  function show(count) {
    shown = count;
    const cell = (column, row) => html("td", { class: !column.isText && "n" }, column.cell ? column.cell(row) : figure(column.value(row)));
    fill(body, sorted.slice(0, shown).map((row) => html("tr", {}, columns.map((column) => cell(column, row)))));
    more.hidden = shown >= rows.length;
    more.textContent = `Show more (${figure(rows.length - shown)} left)`;
  }

  function sort(column, head) {
    const before = head.getAttribute("aria-sort");
    const rises = before ? before === "descending" : Boolean(column.isText);
    const compare = column.isText ? NATURAL.compare : (a, b) => a - b;
    const keyed = rows.map((row) => [column.value(row), row]);
    sorted = keyed.sort(([a], [b]) => (rises ? compare(a, b) : compare(b, a))).map(([, row]) => row);
    for (const other of heads) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", rises ? "ascending" : "descending");
    show(shown);
  }

  const heads = columns.map((column, at) =>
    html("th", { scope: "col", class: !column.isText && "n", "aria-sort": column.falls && "descending" }, html("button", { title: column.hint ?? "Sort", click: () => sort(column, heads[at]) }, column.name)),
  );
  show(first);
  const save = saved && html("button", { class: "save", click: () => saveCsv(saved.file, saved.fields, sorted) }, saved.label ?? "Save as CSV");
  return html(
    "section",
    { id },
    html("div", { class: "heading" }, html("h3", {}, title), save),
    note && html("p", { class: "note" }, note),
    html("table", { class: "list" }, html("thead", {}, html("tr", {}, heads)), body),
    more,
  );
}
